#ifndef PANNIER_ENGINE_FORK_H_
#define PANNIER_ENGINE_FORK_H_

#include <cstdint>

namespace pannier {

class Engine;

// A fork waits for the engine's writes in progress, so that the child gets a whole copy with no
// lock held, and there the engine forgets the threads that did not come along. Throws
// std::bad_alloc.
void GuardAgainstFork(Engine& engine);
void StopGuardingAgainstFork(Engine& engine);

// Is one more in the child of a fork than in its parent, once any engine has been guarded.
uint64_t ForkDepth();

}  // namespace pannier

#endif  // PANNIER_ENGINE_FORK_H_
