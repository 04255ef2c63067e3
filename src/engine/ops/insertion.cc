#include "engine/ops/insertion.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <new>

#include "base/bytes.h"
#include "engine/ops/get.h"
#include "engine/support/settings.h"

namespace pannier {
namespace {

// A put of more than this part of the budget first makes sure that pins leave it room.
constexpr uint64_t kLargePutsInBudget = 8;

// How often a put asks for a victim that the policy demands but does not name. Other threads may
// have taken that victim, but not so many times running.
constexpr int kMostFruitlessRounds = 1000;

EntryShape ShapeOf(const Draft& draft, const Options& options) {
  const bool idles = options.idle.count() != 0;
  const unsigned parts =
      (draft.lifetime != kNever || idles ? Entry::kLifetime : 0) |
      (idles ? Entry::kIdleDeadline : 0) | (draft.compressed ? Entry::kOriginalSize : 0) |
      (draft.object != nullptr ? Entry::kObject : 0) | (!draft.tags.empty() ? Entry::kTags : 0);
  return {static_cast<uint8_t>(parts), draft.tags.size(), draft.key.bytes.size(),
          std::min(draft.stored_size(), kMaxValueSize)};
}

uint64_t ChargeOf(const Draft& draft, const EntryShape& shape, const Memory& memory) {
  uint64_t charge = memory.entries.ChargeOf(shape);
  for (const std::string& tag : draft.tags) charge += memory.tags.ChargeOf(tag);
  return charge;
}

template <typename Function>
Status CatchOutOfMemory(Function function) try {
  return function();
} catch (const std::bad_alloc&) {
  return Status::kOutOfMemory;
}

}  // namespace

Insertion::Insertion(Engine& engine, const Draft& draft, Condition condition, Heritage heritage)
    : engine_(engine),
      draft_(draft),
      shard_(engine.ShardOf(draft.key.hash)),
      shape_(ShapeOf(draft, engine.options())),
      header_(shape_, MissCost(engine.options().objective, draft.size, draft.cost)),
      charge_(ChargeOf(draft, shape_, engine.memory())),
      arrival_{.key = draft.key, .condition = condition, .heritage = heritage} {}

[[gnu::flatten]] Status Insertion::Store(Engine& engine, const Draft& draft,
                                         const Condition& condition) noexcept {
  return Insertion(engine, draft, condition).Store();
}

Status Insertion::Store(Value* pinned) noexcept {
  if (const Status status = Check(); status != Status::kOk) return Conclude(status);
  if (PinsRuleOut()) return Conclude(Status::kPinned);
  return Conclude(engine_.WriteNeedingRoom([&](Writer& writer) {
    const Status status = CatchOutOfMemory([&] {
      // A compare-and-swap must not take away what it compares with.
      const bool keep_old = arrival_.condition.entry != nullptr;
      if (const Status built = Build(keep_old, writer); built != Status::kOk) return built;
      void* const pin = pinned != nullptr ? Lookup::PinByCount(*entry_) : nullptr;
      const Status linked = Link(writer);
      if (linked == Status::kOk && pin != nullptr) *pinned = ValueOf(engine_, *entry_, pin);
      return linked;
    });
    if (status != Status::kOk && entry_ != nullptr) Discard(writer);
    return status;
  }));
}

Status Insertion::Reserve(Value& room) noexcept {
  if (const Status status = Check(); status != Status::kOk) return Conclude(status);
  if (PinsRuleOut()) return Conclude(Status::kPinned);
  const Status status = engine_.WriteNeedingRoom([&](Writer& writer) {
    const Status built = CatchOutOfMemory([&] { return Build(/*keep_old=*/true, writer); });
    if (built == Status::kOk) {
      room = ValueOf(engine_, *entry_, engine_.memory().reclaimer.Orphan(*entry_));
    } else if (entry_ != nullptr) {
      Discard(writer);
    }
    return built;
  });
  return status == Status::kOk ? status : Conclude(status);
}

Status Insertion::Commit(Value& room) noexcept {
  Reclaimer& reclaimer = engine_.memory().reclaimer;
  const Value::Raw raw = room.Detach();
  entry_ = &Reclaimer::EntryOf(raw.pin);
  const Status status = engine_.WriteNeedingRoom([&](Writer& writer) {
    if (engine_.closed()) return Status::kConflict;
    arrival_.now = engine_.Now(writer);
    reclaimer.Adopt(*entry_);
    const Status linked = CatchOutOfMemory([&] { return Link(writer); });
    if (linked != Status::kOk) reclaimer.Orphan(*entry_);
    return linked;
  });
  if (status != Status::kOk) room = Value(raw);
  return Conclude(status);
}

Status Insertion::Check() const {
  const auto too_long = [](const std::string& tag) { return tag.size() > kMaxTagSize; };
  const uint64_t ceiling = engine_.memory().budget.ceiling();
  if (draft_.key.bytes.size() > kMaxKeySize) return Status::kKeyTooLarge;
  if (!draft_.tags.empty() &&
      (draft_.tags.size() > kMaxTags || std::ranges::any_of(draft_.tags, too_long))) {
    return Status::kBadTags;
  }
  if (draft_.size > LargestValue(engine_.options()) || !CouldEverFit(charge_, ceiling)) {
    return Status::kValueTooLarge;
  }
  if (!std::isfinite(draft_.cost) || draft_.cost < 0) return Status::kBadCost;
  return draft_.lifetime == 0 ? Status::kExpired : Status::kOk;
}

bool Insertion::PinsRuleOut() {
  const Memory& memory = engine_.memory();
  if (charge_ <= memory.budget.total() / kLargePutsInBudget) [[likely]] {
    return false;
  }
  return engine_.WriteAlone([&](Writer& /*writer*/) {
    return charge_ + memory.reclaimer.orphan_bytes() + memory.reclaimer.LargePinnedBytes() >
           memory.budget.ceiling();
  });
}

Status Insertion::Build(bool keep_old, Writer& writer) {
  if (engine_.closed()) return Status::kConflict;
  engine_.requests().Count(writer.lane());
  arrival_.now = engine_.Now(writer);
  engine_.evictor().BeforeStoring(shard_, arrival_.now, writer);
  if (!writer.Afford(charge_)) {
    if (const Status status = MakeRoom(keep_old, writer); status != Status::kOk) return status;
  }
  const EntryLayout& layout = engine_.memory().layout;
  auto* const memory = static_cast<char*>(writer.Allocate(layout.ExtentOf(shape_)));
  entry_ = new (memory + shape_.prefix_bytes()) Entry(shape_, header_.cost());
  layout.SetStatedCost(*entry_, NarrowCost(draft_.cost));
  CopyBytes(draft_.bytes, CopyBytes(draft_.key.bytes, layout.KeyData(*entry_)));
  if (shape_.parts != 0) FillParts(*entry_, writer);
  return Status::kOk;
}

void Insertion::FillParts(Entry& entry, Writer& writer) {
  if (entry.has(Entry::kLifetime)) new (entry.AddressOf(Entry::kLifetime)) Lifetime;
  if (entry.has(Entry::kIdleDeadline)) new (entry.AddressOf(Entry::kIdleDeadline)) Relaxed<Nanos>;
  if (draft_.compressed) new (entry.AddressOf(Entry::kOriginalSize)) uint64_t(draft_.size);
  if (draft_.object != nullptr) {
    new (entry.AddressOf(Entry::kObject)) HeldObject{*draft_.object};
    writer.Spend(draft_.size);
  }
  if (draft_.tags.empty()) return;
  new (entry.AddressOf(Entry::kTags)) size_t(draft_.tags.size());
  const std::span<Tag*> tags = entry.tags();
  std::uninitialized_fill(tags.begin(), tags.end(), nullptr);
  for (size_t i = 0; i < tags.size(); ++i) {
    uint64_t spent = 0;
    tags[i] = &engine_.memory().tags.Acquire(engine_.hasher()(draft_.tags[i]), spent);
    writer.Spend(spent);
  }
}

Status Insertion::Link(Writer& writer) {
  if (entry_->has(Entry::kLifetime)) {
    const Nanos time = std::min(engine_.clock().Now(), draft_.since);
    entry_->lifetime().deadline = Later(time, draft_.lifetime);
    if (entry_->has(Entry::kIdleDeadline)) {
      entry_->idle_deadline().store(
          Later(time, std::min(draft_.idle, ToNanos(engine_.options().idle))));
    }
  }
  for (int fruitless = 0; fruitless < kMostFruitlessRounds;) {
    switch (shard_.Store(*entry_, arrival_, writer)) {
      case Shard::Outcome::kDone:
        engine_.evictor().AfterStoring(shard_, header_.size(), writer);
        return Status::kOk;
      case Shard::Outcome::kConflict:
        return Status::kConflict;
      case Shard::Outcome::kRefused:
        return Status::kNotAdmitted;
      case Shard::Outcome::kEvictFirst:
        writer.ReclaimIfDue();
        fruitless += engine_.evictor().EvictOne(header_, arrival_.now, writer) ? 0 : 1;
        break;
      case Shard::Outcome::kUnaffordable:
        const Status status = MakeRoom(arrival_.condition.entry != nullptr, writer);
        if (status != Status::kOk) return status;
    }
  }
  return Status::kNotAdmitted;
}

void Insertion::Discard(Writer& writer) {
  const EntryStore& entries = engine_.memory().entries;
  writer.Refund(entries.ChargeOf(shape_) + entries.ReleaseTags(*entry_));
  entries.Free(*std::exchange(entry_, nullptr));
}

// Gets what the writer has just failed to afford, from the cheapest source first.
Status Insertion::MakeRoom(bool keep_old, Writer& writer) {
  const uint64_t bytes = writer.unaffordable();
  writer.Reclaim();
  if (writer.Afford(bytes)) return Status::kOk;
  // The old value's room comes before anybody else's, and a put that will be refused evicts nobody,
  // unless the policy needs room to take note of it.
  for (;;) {
    const Shard::Outcome outcome = shard_.Vacate(header_, keep_old, arrival_, writer);
    if (outcome == Shard::Outcome::kConflict) return Status::kConflict;
    if (outcome == Shard::Outcome::kRefused) return Status::kNotAdmitted;
    if (outcome == Shard::Outcome::kDone) break;
    if (engine_.evictor().MakeRoom(writer.unaffordable(), nullptr, arrival_.now, writer) !=
        Status::kOk) {
      return Status::kNotAdmitted;
    }
  }
  return engine_.evictor().MakeRoom(bytes, &header_, arrival_.now, writer);
}

Status Insertion::Conclude(Status status) {
  if (status == Status::kConflict || (status != Status::kOk && !Refuse())) return Status::kConflict;
  engine_.maintainer().RestartIfForgotten();
  if (engine_.observer().watches(draft_.key.hash) ||
      engine_.observer().wants(Event::kPut | Event::kRefusal)) [[unlikely]] {
    Tell(status);
  }
  engine_.working_set().AfterPut();
  return status;
}

// Returns whether the put's condition held.
bool Insertion::Refuse() {
  return engine_.Write([&](Writer& writer) {
    arrival_.now = engine_.Now(writer);
    return shard_.Refuse(arrival_, writer);
  });
}

void Insertion::Tell(Status status) {
  engine_.recorder().Put(draft_, engine_.hasher());
  Errands::Tell(engine_.observer(), {.kind = status == Status::kOk ? Event::kPut : Event::kRefusal,
                                     .key = draft_.key.bytes,
                                     .size = draft_.size,
                                     .cost = draft_.cost,
                                     .status = status});
}

}  // namespace pannier
