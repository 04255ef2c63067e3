#ifndef PANNIER_REPLAY_REPLAY_H_
#define PANNIER_REPLAY_REPLAY_H_

#include <cstdint>
#include <span>
#include <vector>

#include "pannier/options.h"
#include "replay/tally.h"
#include "replay/trace.h"

namespace pannier {

struct ReplayOptions {
  // How many requests at the start reach the cache without being counted.
  uint64_t warmup = 0;
  // A real Cache in place of a SimulatedCache.
  bool live = false;
};

// Sends the trace through an empty cache for each of `caches`, on all cores. The tallies come in
// the same order, and are the same on every run. The caches' clocks show the trace's time. A budget
// is scaled to the trace's sample, and a `ttl` or `idle` of zero becomes that of the recording
// cache. Throws as Cache's constructor does, and std::runtime_error where a live cache would not
// fit in this machine's memory.
std::vector<Tally> Replay(const Trace& trace, std::span<const Options> caches,
                          const ReplayOptions& options = {});

}  // namespace pannier

#endif  // PANNIER_REPLAY_REPLAY_H_
