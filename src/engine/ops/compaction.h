// Moving entries together, so that memory can go back to the system.
#ifndef PANNIER_ENGINE_OPS_COMPACTION_H_
#define PANNIER_ENGINE_OPS_COMPACTION_H_

#include <cstdint>

#include "engine/ops/access.h"

namespace pannier {

// Empties the sparse slabs.
void Compact(Core& core);

// After the budget has fallen: packs what is left of the policies' tables into fewer slabs.
void RepackTables(Core& core);

// After the budget has changed: where entries come from the host's allocator, and far fewer fit
// now, packs them into fewer of its pages.
void RepackEntries(Core& core);

// For a put of `bytes` that the budget allows but the system does not. Makes room in what the cache
// holds: more in each `round`, from 0 up. Returns false where that is not worth trying again.
bool EvictForSystem(Core& core, uint64_t bytes, int round);

// WriteNeedingRoom, for a write that returns kOutOfMemory where the system refuses its `bytes`.
template <typename Function>
Status WriteNeedingMemory(Core& core, uint64_t bytes, Function write) {
  for (int round = 0;; ++round) {
    const Status status = WriteNeedingRoom(core, write);
    if (status != Status::kOutOfMemory || !EvictForSystem(core, bytes, round)) [[likely]] {
      return status;
    }
  }
}

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_COMPACTION_H_
