#ifndef PANNIER_ENGINE_SUPPORT_FORK_DEPTH_H_
#define PANNIER_ENGINE_SUPPORT_FORK_DEPTH_H_

#include <cstdint>

namespace pannier {

// Is one more in the child of a fork than in its parent, once any cache has been opened. It changes
// only while its process has one thread.
inline constinit uint64_t fork_depth = 0;

}  // namespace pannier

#endif  // PANNIER_ENGINE_SUPPORT_FORK_DEPTH_H_
