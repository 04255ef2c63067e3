#include "engine/ops/amend.h"

#include <new>
#include <string>
#include <utility>
#include <vector>

#include "engine/ops/compaction.h"
#include "engine/ops/erase.h"
#include "engine/ops/get.h"

namespace pannier {
namespace {

// Calls attempt(writer) until it can afford what it needs, and so returns true.
template <typename Function>
Status WriteWhenAffordable(Core& core, uint64_t bytes, Function attempt) {
  return WriteNeedingMemory(core, bytes, [&](WriteContext& writer) {
    try {
      Status status = Status::kOk;
      while (status == Status::kOk && !attempt(writer)) {
        status = core.evictor.MakeRoom(writer.unaffordable(), nullptr, core.Now(writer), writer);
      }
      return status;
    } catch (const std::bad_alloc&) {
      return Status::kOutOfMemory;
    }
  });
}

// Replaces the entry, which is pinned and has no object. The caller then looks the key up again.
Status AddPart(Core& core, HashedKey key, Entry& entry, Entry::Part part) {
  Memory& memory = core.memory;
  Shard& shard = core.ShardOf(key.hash);
  EntryShape shape = entry.shape();
  shape.parts |= part;
  const Extent extent = memory.layout.ExtentOf(shape);
  const uint64_t charge = memory.entries.ChargeOf(shape);
  if (!CouldEverFit(2 * charge, memory.budget.ceiling())) return Status::kValueTooLarge;
  return WriteWhenAffordable(core, charge, [&](WriteContext& writer) {
    {
      const MutexLock lock(shard.mutex());
      if (!shard.policy().Grow(shard.index(), writer) || !writer.Afford(charge)) return false;
    }
    Allocation room(writer, extent);
    Entry& copy = memory.entries.CopyContents(entry, shape, room.get());
    const MutexLock lock(shard.mutex());
    const Place place = shard.index().PlaceOf(key.hash, entry);
    // Other threads may have taken the entry or the policy's room meanwhile.
    if (place.entry == nullptr || !shard.policy().Grow(shard.index(), writer)) return true;
    room.Take();
    shard.Move(place, copy, memory.tags, core.Now(writer), writer);
    return true;
  });
}

// To a trace, a touch is a put of the same value.
void RecordTouch(Core& core, HashedKey key, Entry& entry, Nanos lifetime) noexcept try {
  if (!core.observer.recorder().samples(key.hash)) return;
  std::vector<std::string> tags;
  for (const Tag* tag : entry.tags()) tags.emplace_back(tag->name());
  core.observer.recorder().Put({.key = key,
                                .size = entry.value_size(),
                                .cost = core.memory.layout.StatedCost(entry),
                                .lifetime = lifetime,
                                .tags = tags},
                               core.hasher);
} catch (const std::bad_alloc&) {
  return;
}

// Returns kConflict if the key has to be looked up again.
Status TouchEntry(Core& core, HashedKey key, Entry& entry, Nanos lifetime) {
  if (lifetime == 0) return Erase(core, key, {.entry = &entry}) ? Status::kOk : Status::kConflict;
  if (!entry.has(Entry::kLifetime)) {
    if (lifetime == kNever) return Status::kOk;
    const Status status = AddPart(core, key, entry, Entry::kLifetime);
    return status == Status::kOk ? Status::kConflict : status;
  }
  Shard::Outcome outcome = Shard::Outcome::kDone;
  const Status status = WriteWhenAffordable(core, 0, [&](WriteContext& writer) {
    outcome = core.ShardOf(key.hash).Touch({key, {.entry = &entry}}, lifetime, writer);
    return outcome != Shard::Outcome::kUnaffordable;
  });
  if (outcome == Shard::Outcome::kConflict) return Status::kConflict;
  if (status == Status::kOk) RecordTouch(core, key, entry, lifetime);
  return status;
}

}  // namespace

Status Touch(Core& core, std::string_view key, Nanos lifetime) noexcept {
  const HashedKey hashed = core.hasher(key);
  NoteUse(core, hashed);
  for (;;) {
    const Peeked peeked = Peek(core, hashed);
    if (peeked.entry == nullptr || core.closed) return Status::kMiss;
    const Status status = TouchEntry(core, hashed, *peeked.entry, lifetime);
    if (status == Status::kOk) return status;
    // A value that cannot get its lifetime must not outlive it.
    if (status != Status::kConflict && Erase(core, hashed, {.entry = peeked.entry})) return status;
  }
}

ValueWithToken GetWithToken(Core& core, std::string_view key) {
  if (!GetStored(core, key).bytes) return {};
  const HashedKey hashed = core.hasher(key);
  for (;;) {
    Peeked peeked = Peek(core, hashed);
    if (peeked.entry == nullptr || core.closed) return {};
    Entry& entry = *peeked.entry;
    if (entry.has(Entry::kVersion)) {
      const uint64_t token = entry.version();
      Value value = Original(entry, std::move(peeked.stored));
      if (!value) throw std::bad_alloc();
      return {std::move(value), token};
    }
    const Status status = AddPart(core, hashed, entry, Entry::kVersion);
    if (status != Status::kOk) throw Error(status);
  }
}

}  // namespace pannier
