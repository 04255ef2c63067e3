#include "engine/fleet/fleet.h"

#include <unistd.h>

#include <utility>

#include "base/hash.h"
#include "engine/support/fork_depth.h"

namespace pannier {

uint64_t RandomNumber() { return Hasher(/*seed=*/0)({}); }

Fleet::Fleet(Core& cache)
    : core(cache), random_(RandomNumber()), fork_depth_of_random_(fork_depth) {}

uint64_t Fleet::NewToken() {
  // A parent and its children must not draw the same ones.
  if (std::exchange(fork_depth_of_random_, fork_depth) != fork_depth) {
    random_ = Random(random_() ^ Mix(SystemTime()) ^ static_cast<uint64_t>(getpid()));
  }
  return (random_() >> 1) | 1;
}

}  // namespace pannier
