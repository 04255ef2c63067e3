#include "engine/ops/insertion.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <new>

#include "base/bytes.h"
#include "engine/ops/compaction.h"
#include "engine/ops/get.h"
#include "engine/ops/members.h"
#include "engine/support/settings.h"

namespace pannier {
namespace {

// How often a put asks for a victim that the policy demands but does not name. Other threads may
// have taken that victim, but not so many times running.
constexpr int kMostFruitlessRounds = 1000;

EntryShape ShapeOf(const EntrySpec& spec, const Options& options) {
  const bool idles = options.idle.count() != 0;
  // An object's entry cannot be copied later to gain a part.
  const unsigned for_object = Entry::kObject | Entry::kLifetime | Entry::kVersion;
  const unsigned parts =
      (spec.lifetime != kNever || idles ? Entry::kLifetime : 0) |
      (spec.versioned ? Entry::kVersion : 0) | (idles ? Entry::kIdleDeadline : 0) |
      (spec.compressed ? Entry::kOriginalSize : 0) | (spec.object != nullptr ? for_object : 0) |
      (!spec.tags.empty() ? Entry::kTags : 0);
  return {static_cast<uint8_t>(parts), spec.tags.size(), spec.key.bytes.size(),
          std::min(spec.stored_size(), kMaxValueSize)};
}

uint64_t ChargeOf(const EntrySpec& spec, const EntryShape& shape, const Memory& memory) {
  uint64_t charge = memory.entries.ChargeOf(shape);
  for (const std::string& tag : spec.tags) charge += memory.tags.ChargeOf(tag);
  return charge;
}

Status CheckSpec(const EntrySpec& spec, const Options& options, bool could_fit) {
  const auto too_long = [](const std::string& tag) { return tag.size() > kMaxTagSize; };
  if (spec.key.bytes.size() > kMaxKeySize) return Status::kKeyTooLarge;
  if (!spec.tags.empty() &&
      (spec.tags.size() > kMaxTags || std::ranges::any_of(spec.tags, too_long))) {
    return Status::kBadTags;
  }
  if (spec.size > LargestValue(options) || !could_fit) return Status::kValueTooLarge;
  if (!std::isfinite(spec.cost) || spec.cost < 0) return Status::kBadCost;
  return spec.lifetime == 0 ? Status::kExpired : Status::kOk;
}

}  // namespace

Status Validate(const EntrySpec& spec, const Options& options) {
  return CheckSpec(spec, options, /*could_fit=*/true);
}

// A put whose condition fails needs no memory, so nobody should be evicted for it.
template <typename Function>
Status Insertion::CatchOutOfMemory(Function function) try {
  return function();
} catch (const std::bad_alloc&) {
  return shard_.Allows(request_) ? Status::kOutOfMemory : Status::kConflict;
}

Insertion::Insertion(Core& core, const EntrySpec& spec, Condition condition, CarriedState carried)
    : core_(core),
      spec_(spec),
      shard_(core.ShardOf(spec.key.hash)),
      shape_(ShapeOf(spec, core.options)),
      header_(shape_, MissCost(core.options.objective, spec.size, spec.cost)),
      charge_(ChargeOf(spec, shape_, core.memory)),
      request_{.key = spec.key, .condition = condition, .carried = carried} {}

[[gnu::flatten]] Status Insertion::Store(Core& core, const EntrySpec& spec,
                                         const Condition& condition) noexcept {
  return Insertion(core, spec, condition).Store();
}

Status Insertion::Store(Value* pinned) noexcept {
  if (const Status status = Check(); status != Status::kOk) return Conclude(status);
  if (PinsRuleOut()) return Conclude(Status::kPinned);
  return Conclude(WriteNeedingMemory(core_, shape_.value_bytes(), [&](WriteContext& writer) {
    const Status status = CatchOutOfMemory([&] {
      // A compare-and-swap must not take away what it compares with.
      const bool keep_old = request_.condition.entry != nullptr;
      if (const Status built = Build(keep_old, writer); built != Status::kOk) return built;
      void* const pin = pinned != nullptr ? Lookup::PinByCount(*entry_) : nullptr;
      const Status linked = Link(writer);
      if (linked == Status::kOk && pin != nullptr) *pinned = ValueOf(core_, *entry_, pin);
      return linked;
    });
    if (status != Status::kOk && entry_ != nullptr) Discard(writer);
    return status;
  }));
}

Status Insertion::Reserve(Value& room) noexcept {
  if (const Status status = Check(); status != Status::kOk) return Conclude(status);
  if (PinsRuleOut()) return Conclude(Status::kPinned);
  const Status status = WriteNeedingMemory(core_, shape_.value_bytes(), [&](WriteContext& writer) {
    const Status built = CatchOutOfMemory([&] { return Build(/*keep_old=*/true, writer); });
    if (built == Status::kOk) {
      room = ValueOf(core_, *entry_, core_.memory.reclaimer.Orphan(*entry_));
    } else if (entry_ != nullptr) {
      Discard(writer);
    }
    return built;
  });
  return status == Status::kOk ? status : Conclude(status);
}

Status Insertion::Commit(Value& room) noexcept {
  Reclaimer& reclaimer = core_.memory.reclaimer;
  const Value::Raw raw = room.Detach();
  entry_ = &Reclaimer::EntryOf(raw.pin);
  const Status status = WriteNeedingMemory(core_, 0, [&](WriteContext& writer) {
    if (core_.closed) return Status::kConflict;
    request_.now = core_.Now(writer);
    reclaimer.Adopt(*entry_);
    const Status linked = CatchOutOfMemory([&] { return Link(writer); });
    if (linked != Status::kOk) reclaimer.Orphan(*entry_);
    return linked;
  });
  if (status != Status::kOk) room = Value(raw);
  return Conclude(status);
}

Status Insertion::Check() const {
  return CheckSpec(spec_, core_.options, CouldEverFit(charge_, core_.memory.budget.ceiling()));
}

bool Insertion::PinsRuleOut() {
  const Memory& memory = core_.memory;
  if (charge_ <= memory.budget.total() / kLargePutsInBudget) [[likely]] {
    return false;
  }
  return WriteAlone(core_, [&](WriteContext& /*writer*/) {
    return charge_ + memory.reclaimer.orphan_bytes() + memory.reclaimer.LargePinnedBytes() >
           memory.budget.ceiling();
  });
}

Status Insertion::Build(bool keep_old, WriteContext& writer) {
  if (core_.closed) return Status::kConflict;
  core_.requests.Count(writer.thread());
  request_.now = core_.Now(writer);
  core_.evictor.BeforeStoring(shard_, request_.now, writer);
  if (!writer.Afford(charge_)) {
    if (const Status status = MakeRoom(keep_old, writer); status != Status::kOk) return status;
  }
  const EntryLayout& layout = core_.memory.layout;
  auto* const memory = static_cast<char*>(writer.Allocate(layout.ExtentOf(shape_)));
  entry_ = new (memory + shape_.prefix_bytes()) Entry(shape_, header_.cost());
  layout.SetStatedCost(*entry_, NarrowCost(spec_.cost));
  CopyBytes(spec_.bytes, CopyBytes(spec_.key.bytes, layout.KeyData(*entry_)));
  if (shape_.parts != 0) FillParts(*entry_, writer);
  return Status::kOk;
}

void Insertion::FillParts(Entry& entry, WriteContext& writer) {
  if (entry.has(Entry::kLifetime)) new (entry.AddressOf(Entry::kLifetime)) Lifetime;
  if (entry.has(Entry::kIdleDeadline)) new (entry.AddressOf(Entry::kIdleDeadline)) Relaxed<Nanos>;
  if (spec_.compressed) new (entry.AddressOf(Entry::kOriginalSize)) uint64_t(spec_.size);
  if (entry.has(Entry::kVersion)) new (entry.AddressOf(Entry::kVersion)) uint64_t(0);
  if (spec_.object != nullptr) {
    new (entry.AddressOf(Entry::kObject)) HeldObject(*spec_.object);
    writer.Spend(spec_.size);
  }
  if (spec_.tags.empty()) return;
  new (entry.AddressOf(Entry::kTags)) size_t(spec_.tags.size());
  const std::span<Tag*> tags = entry.tags();
  std::uninitialized_fill(tags.begin(), tags.end(), nullptr);
  for (size_t i = 0; i < tags.size(); ++i) {
    uint64_t spent = 0;
    tags[i] = &core_.memory.tags.Acquire(core_.hasher(spec_.tags[i]), spent);
    writer.Spend(spent);
  }
}

Status Insertion::Link(WriteContext& writer) {
  if (entry_->has(Entry::kLifetime)) {
    const Nanos time = std::min(core_.clock.Now(), spec_.since);
    entry_->lifetime().deadline.store(Later(time, spec_.lifetime));
    if (entry_->has(Entry::kIdleDeadline)) {
      entry_->idle_deadline().store(Later(time, std::min(spec_.idle, ToNanos(core_.options.idle))));
    }
  }
  for (int fruitless = 0; fruitless < kMostFruitlessRounds;) {
    switch (shard_.Store(*entry_, request_, writer)) {
      case Shard::Outcome::kDone:
        core_.evictor.AfterStoring(shard_, header_.size(), writer);
        return Status::kOk;
      case Shard::Outcome::kConflict:
        return Status::kConflict;
      case Shard::Outcome::kRefused:
        return Status::kNotAdmitted;
      case Shard::Outcome::kEvictFirst:
        writer.ReclaimIfDue();
        fruitless += core_.evictor.EvictOne(header_, request_.now, writer) ? 0 : 1;
        break;
      case Shard::Outcome::kUnaffordable:
        const Status status = MakeRoom(request_.condition.entry != nullptr, writer);
        if (status != Status::kOk) return status;
    }
  }
  return Status::kNotAdmitted;
}

void Insertion::Discard(WriteContext& writer) {
  const EntryStore& entries = core_.memory.entries;
  writer.Refund(entries.ChargeOf(shape_) + entries.ReleaseTags(*entry_));
  entries.Free(*std::exchange(entry_, nullptr));
}

// Gets what the writer has just failed to afford, from the cheapest source first.
Status Insertion::MakeRoom(bool keep_old, WriteContext& writer) {
  const uint64_t bytes = writer.unaffordable();
  writer.Reclaim();
  if (writer.Afford(bytes)) return Status::kOk;
  // The old value's room comes before anybody else's, and a put that will be refused evicts nobody,
  // unless the policy needs room to take note of it.
  for (;;) {
    const Shard::Outcome outcome = shard_.Vacate(header_, keep_old, request_, writer);
    if (outcome == Shard::Outcome::kConflict) return Status::kConflict;
    if (outcome == Shard::Outcome::kRefused) return Status::kNotAdmitted;
    if (outcome == Shard::Outcome::kDone) break;
    if (core_.evictor.MakeRoom(writer.unaffordable(), nullptr, request_.now, writer) !=
        Status::kOk) {
      return Status::kNotAdmitted;
    }
  }
  return core_.evictor.MakeRoomForPut(bytes, &header_, request_.now, writer);
}

Status Insertion::Conclude(Status status) {
  if (status == Status::kConflict || (status != Status::kOk && !Refuse())) return Status::kConflict;
  core_.maintainer.RestartIfForgotten();
  if (core_.observer.watches(spec_.key.hash) || core_.observer.wants(Event::kPut | Event::kRefusal))
      [[unlikely]] {
    Notify(status);
  }
  if (core_.working_set.unsettled()) [[unlikely]] {
    SettleSomeOfWorkingSet(core_);
  }
  return status;
}

// Returns whether the put's condition held.
bool Insertion::Refuse() {
  return Write(core_, [&](WriteContext& writer) {
    request_.now = core_.Now(writer);
    return shard_.Refuse(request_, writer);
  });
}

void Insertion::Notify(Status status) {
  core_.observer.recorder().Put(spec_, core_.hasher);
  DeferredCallbacks::Notify(core_.observer,
                            {.kind = status == Status::kOk ? Event::kPut : Event::kRefusal,
                             .key = spec_.key.bytes,
                             .size = spec_.size,
                             .cost = spec_.cost,
                             .status = status});
}

}  // namespace pannier
