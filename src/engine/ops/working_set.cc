#include "engine/ops/working_set.h"

#include <algorithm>
#include <exception>
#include <stdexcept>
#include <utility>

#include "engine/ops/access.h"
#include "engine/ops/get.h"
#include "engine/ops/loads.h"
#include "engine/ops/members.h"
#include "engine/ops/restore.h"
#include "engine/support/settings.h"
#include "format/snapshot.h"
#include "policy/static/settings.h"

namespace pannier {
namespace {

using Welcome = WorkingSet::Welcome;

enum class Values { kFill, kLeave };

void RequireWorkingSet(Core& core) {
  if (!core.working_set.in_use()) throw std::invalid_argument("the cache needs policy=static");
}

bool IsAbsentMember(Core& core, HashedKey key) {
  return WelcomeFor(core, key, 0) == Welcome::kMember && !Contains(core, key.bytes);
}

// One replacement of the set, by the steps in policy/working_set.h.
class Replacement {
 public:
  Replacement(Core& core, std::shared_ptr<const SnapshotReader> snapshot, Selection selection)
      : core_(core), snapshot_(std::move(snapshot)), selection_(selection) {}

  Status Run(Values values) {
    ForEachMember([&](HashedKey key, const Member& member, const SnapshotEntry&, SnapshotCursor&) {
      WithSet(core_.ShardOf(key.hash), [&](WorkingSet& set) { set.Keep(member); });
      return true;
    });
    for (Shard& shard : core_.shards) {
      WithSet(shard, [&](WorkingSet& set) { set.RetireBefore(selection_.generation()); });
    }
    SettleWorkingSet(core_);
    // What the leavers held would otherwise lie in this thread's state, out of others' reach.
    Write(core_, [](WriteContext& writer) { writer.Drain(); });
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
    const Options& options = core_.options;
    Selection selection = selection_;
    SnapshotCursor cursor(*snapshot_);
    while (const SnapshotEntry* entry = cursor.Next()) {
      if (entry->size > LargestValue(options)) continue;
      const uint64_t size = options.compression == Compression::kLz4
                                ? std::min(entry->stored_size, entry->size)
                                : entry->size;
      const HashedKey key = core_.hasher(entry->key);
      const std::optional<Member> member =
          selection.Take(HashForPolicy(key.hash), RecordSize(entry->key, size));
      if (member && !visit(key, *member, *entry, cursor)) return false;
    }
    return true;
  }

  Status Enrol(HashedKey key, const Member& member) {
    Shard& shard = core_.ShardOf(key.hash);
    const auto try_once = [&](WriteContext& writer) {
      const MutexLock lock(shard.mutex());
      if (!shard.policy().Grow(shard.index(), writer)) return false;
      shard.policy().object()->working_set()->Enrol(member,
                                                    shard.Find(key, core_.memory.layout).entry);
      return true;
    };
    return WriteNeedingRoom(core_, [&](WriteContext& writer) {
      Status status = Status::kOk;
      while (status == Status::kOk && !try_once(writer)) {
        status = core_.evictor.MakeRoom(writer.unaffordable(), nullptr, core_.Now(writer), writer);
      }
      return status;
    });
  }

  void Fill(HashedKey key, const SnapshotEntry& entry, SnapshotCursor& cursor) {
    if (!IsAbsentMember(core_, key)) return;
    if (Restore(core_, snapshot_->header(), entry, cursor) == Status::kOutOfMemory) {
      throw std::bad_alloc();
    }
  }

  Core& core_;
  const std::shared_ptr<const SnapshotReader> snapshot_;
  const Selection selection_;
};

}  // namespace

void OpenWorkingSet(Core& core) {
  if (core.model != nullptr) return;
  {
    Shard& first = core.shards.front();
    const MutexLock lock(first.mutex());
    WorkingSet* const set = first.policy().object()->working_set();
    if (set == nullptr) return;
    core.working_set.Attach(*set);
  }
  const std::string path(static_caching::SnapshotPath(core.options.policy_settings));
  if (path.empty()) return;
  // A hook could not call back into a cache that its owner does not have yet.
  const uint32_t kinds = core.observer.Silence();
  SetWorkingSet(core, path);
  core.observer.Resume(kinds);
}

Status SetWorkingSet(Core& core, const std::string& path) {
  RequireWorkingSet(core);
  const auto snapshot = std::make_shared<const SnapshotReader>(path);
  snapshot->Verify();
  WorkingSetHost::Source source = {snapshot};
  const Selection selection = WithSet(core.shards.front(), [&](WorkingSet& set) {
    const Generation generation = source.generation = set.Begin();
    // The file before it is closed once the lock is gone.
    std::swap(core.working_set.source(), source);
    return Selection(set, generation);
  });
  return Replacement(core, snapshot, selection).Run(Values::kFill);
}

void RefitWorkingSet(Core& core) noexcept try {
  if (!core.working_set.in_use()) return;
  std::optional<Replacement> replacement;
  WithSet(core.shards.front(), [&](WorkingSet& set) {
    set.PlanIfDue();
    WorkingSetHost::Source& source = core.working_set.source();
    if (source.snapshot == nullptr || source.generation != set.latest()) return;
    source.generation = set.Begin();
    replacement.emplace(core, source.snapshot, Selection(set, source.generation));
  });
  // The file's values may have been erased or overwritten since, and must not come back.
  if (replacement) replacement->Run(Values::kLeave);
} catch (const std::exception&) {
  // The policy has fitted the members that it knows to the budget, and those stay.
  return;
}

size_t Prefetch(Core& core,
                const std::function<Status(std::string_view, Claim&, PutOptions&)>& load) {
  RequireWorkingSet(core);
  const std::shared_ptr<const SnapshotReader> snapshot = WithSet(
      core.shards.front(), [&](WorkingSet& /*set*/) { return core.working_set.source().snapshot; });
  if (snapshot == nullptr) return 0;
  size_t stored = 0;
  SnapshotCursor cursor(*snapshot);
  while (const SnapshotEntry* entry = cursor.Next()) {
    const HashedKey key = core.hasher(entry->key);
    if (!IsAbsentMember(core, key)) continue;
    Claim claim = Loads::BeginUnasked(core, key);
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

}  // namespace pannier
