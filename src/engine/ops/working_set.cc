#include "engine/ops/working_set.h"

#include <algorithm>
#include <exception>
#include <stdexcept>
#include <utility>

#include "engine/engine.h"
#include "engine/ops/get.h"
#include "engine/ops/insertion.h"
#include "engine/ops/loads.h"
#include "engine/ops/snapshot_spec.h"
#include "engine/support/settings.h"
#include "format/snapshot.h"
#include "policy/static/settings.h"

namespace pannier {
namespace {

using Welcome = WorkingSet::Welcome;

// The index takes 9 to 14 bytes for an entry, and more for a moment while a segment grows.
constexpr uint64_t kIndexBytesForEachEntry = 24;
// ThreadStates sit on credit and retired memory: under a hundredth of the budget, and at most this.
constexpr uint64_t kIdleSharesInBudget = 100;
constexpr uint64_t kMostIdleBytes = 1 << 20;
// Part-filled pages and segments, and a timer wheel.
constexpr uint64_t kSlackForEachShard = 5 << 10;

// LZ4 seldom does better on real text, so a value that would not fit even so is not tried.
constexpr uint64_t kHighCompressionRatio = 16;

enum class Values { kFill, kLeave };

// Calls use(set) under the shard's lock.
template <typename Function>
auto WithSet(Shard& shard, Function use) {
  const MutexLock lock(shard.mutex());
  return use(*shard.policy().working_set());
}

void RequireWorkingSet(Engine& engine) {
  if (!engine.working_set().in_use()) throw std::invalid_argument("the cache needs policy=static");
}

uint64_t RecordSize(std::string_view key, uint64_t value_size) {
  return key.size() + value_size + Entry::kTypicalOverhead;
}

Welcome WelcomeFor(Engine& engine, HashedKey key, uint64_t least_value_size) {
  return WithSet(engine.ShardOf(key.hash), [&](WorkingSet& set) {
    return set.WelcomeFor(HashForPolicy(key.hash), RecordSize(key.bytes, least_value_size));
  });
}

bool IsAbsentMember(Engine& engine, HashedKey key) {
  return WelcomeFor(engine, key, 0) == Welcome::kMember && !Contains(engine, key.bytes);
}

// Returns whether the shard may have more.
bool DropSomeLeavers(Engine& engine, Shard& shard) {
  return engine.Write([&](WriteContext& writer) {
    const uint64_t now = engine.Now(writer);
    const MutexLock lock(shard.mutex());
    WorkingSet& set = *shard.policy().working_set();
    set.PlanIfDue();
    shard.SettlePolicy(writer);
    while (!writer.batch_is_full()) {
      Record* const leaver = set.NextLeaver();
      if (leaver == nullptr) return false;
      shard.Remove(*leaver, now, Event::Cause::kEvicted, writer);
    }
    return true;
  });
}

// One replacement of the set, by the steps in policy/working_set.h.
class Replacement {
 public:
  Replacement(Engine& engine, std::shared_ptr<const SnapshotReader> snapshot, Selection selection)
      : engine_(engine), snapshot_(std::move(snapshot)), selection_(selection) {}

  Status Run(Values values) {
    ForEachMember([&](HashedKey key, const Member& member, const SnapshotEntry&, SnapshotCursor&) {
      WithSet(engine_.ShardOf(key.hash), [&](WorkingSet& set) { set.Keep(member); });
      return true;
    });
    for (Shard& shard : engine_.shards()) {
      WithSet(shard, [&](WorkingSet& set) { set.RetireBefore(selection_.generation()); });
    }
    engine_.working_set().Settle();
    // What the leavers held would otherwise lie in this thread's thread, out of others' reach.
    engine_.Write([](WriteContext& writer) { writer.Drain(); });
    const bool whole = ForEachMember([&](HashedKey key, const Member& member,
                                         const SnapshotEntry& entry, SnapshotCursor& cursor) {
      if (Enrol(key, member) != Status::kOk) return false;
      if (values == Values::kFill && entry.form != ValueForm::kNone) Fill(key, entry, cursor);
      return true;
    });
    return whole ? Status::kOk : Status::kPinned;
  }

 private:
  // Stops, and returns false, where `visit` does.
  template <typename Visit>
  bool ForEachMember(Visit visit) const {
    const Options& options = engine_.options();
    Selection selection = selection_;
    SnapshotCursor cursor(*snapshot_);
    while (const SnapshotEntry* entry = cursor.Next()) {
      if (entry->size > LargestValue(options)) continue;
      const uint64_t size = options.compression == Compression::kLz4
                                ? std::min(entry->stored_size, entry->size)
                                : entry->size;
      const HashedKey key = engine_.hasher()(entry->key);
      const std::optional<Member> member =
          selection.Take(HashForPolicy(key.hash), RecordSize(entry->key, size));
      if (member && !visit(key, *member, *entry, cursor)) return false;
    }
    return true;
  }

  Status Enrol(HashedKey key, const Member& member) {
    Shard& shard = engine_.ShardOf(key.hash);
    const auto try_once = [&](WriteContext& writer) {
      const MutexLock lock(shard.mutex());
      if (!shard.GrowPolicy(writer)) return false;
      shard.policy().working_set()->Enrol(member, shard.Find(key, engine_.memory().layout));
      return true;
    };
    return engine_.WriteNeedingRoom([&](WriteContext& writer) {
      Status status = Status::kOk;
      while (status == Status::kOk && !try_once(writer)) {
        status =
            engine_.evictor().MakeRoom(writer.unaffordable(), nullptr, engine_.Now(writer), writer);
      }
      return status;
    });
  }

  void Fill(HashedKey key, const SnapshotEntry& entry, SnapshotCursor& cursor) {
    if (!IsAbsentMember(engine_, key)) return;
    const SnapshotSpec value(engine_, snapshot_->header(), entry, cursor.Value());
    if (value.spec().lifetime == 0) return;
    if (Insertion(engine_, value.spec(), kVacant).Store() == Status::kOutOfMemory) {
      throw std::bad_alloc();
    }
  }

  Engine& engine_;
  const std::shared_ptr<const SnapshotReader> snapshot_;
  const Selection selection_;
};

}  // namespace

void WorkingSetHost::Open() {
  {
    Shard& first = engine_.shards().front();
    const MutexLock lock(first.mutex());
    WorkingSet* const set = first.policy().working_set();
    if (set == nullptr) return;
    set->MeasureWith(*this);
    set_ = set;
  }
  const std::string path(static_caching::SnapshotPath(engine_.options().policy_settings));
  if (path.empty()) return;
  // A hook could not call back into a cache that its owner does not have yet.
  const uint32_t kinds = engine_.observer().Silence();
  SetWorkingSet(engine_, path);
  engine_.observer().Resume(kinds);
}

void WorkingSetHost::Settle() {
  if (!in_use()) return;
  for (Shard& shard : engine_.shards()) {
    while (DropSomeLeavers(engine_, shard)) {
    }
  }
}

void WorkingSetHost::SettleSome() {
  // A hook that answers each removal with a put would otherwise nest once for each batch.
  thread_local constinit bool settling = false;
  if (std::exchange(settling, true)) return;
  const size_t next = next_shard_.load();
  if (!DropSomeLeavers(engine_, engine_.shards()[next])) {
    next_shard_.store((next + 1) % engine_.shards().size());
  }
  settling = false;
}

uint64_t WorkingSetHost::RoomOf(uint64_t size, uint64_t bookkeeping) const noexcept {
  const Options& options = engine_.options();
  const unsigned parts = (options.ttl.count() != 0 ? Entry::kLifetime : 0) |
                         (options.idle.count() != 0 ? Entry::kLifetime | Entry::kIdleDeadline : 0) |
                         (options.compression != Compression::kNone ? Entry::kOriginalSize : 0);
  const EntryShape shape = {.parts = static_cast<uint8_t>(parts),
                            .value_size = size - Entry::kTypicalOverhead};
  return engine_.memory().entries.ChargeOf(shape) + kIndexBytesForEachEntry + bookkeeping;
}

uint64_t WorkingSetHost::Usable(uint64_t capacity) const noexcept {
  const uint64_t ceiling = capacity - std::min(capacity, engine_.memory().budget.permanent());
  const uint64_t margin = std::min(capacity / kIdleSharesInBudget, kMostIdleBytes) +
                          engine_.shards().size() * kSlackForEachShard;
  return ceiling - std::min(margin, ceiling / 2);
}

Status SetWorkingSet(Engine& engine, const std::string& path) {
  RequireWorkingSet(engine);
  const auto snapshot = std::make_shared<const SnapshotReader>(path);
  snapshot->Verify();
  WorkingSetHost::Source source = {snapshot};
  const Selection selection = WithSet(engine.shards().front(), [&](WorkingSet& set) {
    const Generation generation = source.generation = set.Begin();
    // The file before it is closed once the lock is gone.
    std::swap(engine.working_set().source(), source);
    return Selection(set, generation);
  });
  return Replacement(engine, snapshot, selection).Run(Values::kFill);
}

void RefitWorkingSet(Engine& engine) noexcept try {
  if (!engine.working_set().in_use()) return;
  std::optional<Replacement> replacement;
  WithSet(engine.shards().front(), [&](WorkingSet& set) {
    set.PlanIfDue();
    WorkingSetHost::Source& source = engine.working_set().source();
    if (source.snapshot == nullptr || source.generation != set.latest()) return;
    source.generation = set.Begin();
    replacement.emplace(engine, source.snapshot, Selection(set, source.generation));
  });
  // The file's values may have been erased or overwritten since, and must not come back.
  if (replacement) replacement->Run(Values::kLeave);
} catch (const std::exception&) {
  // The policy has fitted the members that it knows to the budget, and those stay.
  return;
}

size_t Prefetch(Engine& engine,
                const std::function<Status(std::string_view, Claim&, PutOptions&)>& load) {
  RequireWorkingSet(engine);
  const std::shared_ptr<const SnapshotReader> snapshot =
      WithSet(engine.shards().front(),
              [&](WorkingSet& /*set*/) { return engine.working_set().source().snapshot; });
  if (snapshot == nullptr) return 0;
  size_t stored = 0;
  SnapshotCursor cursor(*snapshot);
  while (const SnapshotEntry* entry = cursor.Next()) {
    const HashedKey key = engine.hasher()(entry->key);
    if (!IsAbsentMember(engine, key)) continue;
    Claim claim = Loads::BeginUnasked(engine, key);
    if (claim.role() != Claim::Role::kLoad) continue;
    try {
      PutOptions options = {.cost = entry->cost};
      stored += load(entry->key, claim, options) == Status::kOk && claim.value() ? 1 : 0;
    } catch (...) {
      // A thread that is being cancelled has no exception to hand on.
      if (std::current_exception() != nullptr && claim.role() == Claim::Role::kLoad) {
        claim.Fail(std::current_exception());
      }
      throw;
    }
  }
  return stored;
}

std::optional<Effort> EffortFor(Engine& engine, HashedKey key, uint64_t size) {
  if (!engine.working_set().in_use()) [[likely]] {
    return Effort::kFast;
  }
  const Welcome welcome = WelcomeFor(engine, key, size / kHighCompressionRatio);
  if (welcome == Welcome::kNone) return std::nullopt;
  return welcome == Welcome::kMember ? Effort::kHigh : Effort::kFast;
}

}  // namespace pannier
