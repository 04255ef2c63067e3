#ifndef PANNIER_ENGINE_FORK_H_
#define PANNIER_ENGINE_FORK_H_

#include "engine/fleet/fleet.h"
#include "engine/ops/core.h"

namespace pannier {

// A fork waits for the cache's writes in progress, so that the child gets a whole copy with no lock
// held, and there the cache forgets the threads that did not come along. Throws std::bad_alloc.
void GuardAgainstFork(Core& core, Fleet* fleet);
void StopGuardingAgainstFork(Core& core);

// Every lock of the cache, but for its fleet's.
void LockAll(Core& core) ABSL_NO_THREAD_SAFETY_ANALYSIS;
void UnlockAll(Core& core) ABSL_NO_THREAD_SAFETY_ANALYSIS;

}  // namespace pannier

#endif  // PANNIER_ENGINE_FORK_H_
