// Removing and moving many of a shard's entries, a few at a time. Each call takes the shard's lock.
#ifndef PANNIER_ENGINE_SHARD_CLEANUP_H_
#define PANNIER_ENGINE_SHARD_CLEANUP_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>

#include "engine/shard/shard.h"

namespace pannier {

// Erases one step of Index::StepAt's walk, and returns the next cursor.
std::optional<uint64_t> EraseStep(Shard& shard, uint64_t cursor, uint64_t now,
                                  WriteContext& writer);

// Each looks at about `steps` timers or entries, and returns how many it removed.
size_t RemoveExpired(Shard& shard, size_t steps, uint64_t now, WriteContext& writer);
size_t RemoveErasedByTag(Shard& shard, size_t steps, uint64_t now, WriteContext& writer);

// Goes through the next segment of an endless round, and moves it and its entries if the allocator
// wants them elsewhere. Returns how many entries it has.
size_t CompactStep(Shard& shard, Memory& memory, uint64_t now, WriteContext& writer);

// Moves a segment's small entries to wherever `room_for` gives them memory, which may be null for
// none. Returns the next cursor.
using RoomForCopy = std::function<void*(const Entry&, Extent)>;
std::optional<uint64_t> MoveStep(Shard& shard, uint64_t cursor, Memory& memory,
                                 const RoomForCopy& room_for, uint64_t now, WriteContext& writer);

}  // namespace pannier

#endif  // PANNIER_ENGINE_SHARD_CLEANUP_H_
