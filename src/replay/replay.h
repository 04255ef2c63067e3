#ifndef PANNIER_REPLAY_REPLAY_H_
#define PANNIER_REPLAY_REPLAY_H_

#include <cstdint>
#include <span>
#include <vector>

#include "pannier/options.h"
#include "replay/play.h"
#include "replay/result.h"
#include "replay/tally.h"
#include "replay/trace.h"

namespace pannier {

class UnlimitedRun;

struct ReplayOptions {
  // How many requests at the start reach the cache without being counted.
  uint64_t warmup = 0;
  // A real Cache in place of a SimulatedCache.
  bool live = false;
  // Has a SimulatedCache charge what a real one would.
  bool overhead = false;
  // Tells the kinds of misses. Without it, all count as for capacity.
  const UnlimitedRun* unlimited = nullptr;
  Progress progress = {};
};

// Sends the trace through an empty cache for each of `caches`, fitted to it, on all cores. The
// results come in the same order, and are the same on every run. The caches' clocks show the
// trace's time. Throws as Cache's constructor does, and std::runtime_error where a live cache would
// not fit in this machine's memory.
std::vector<Result> ReplayInDetail(const Trace& trace, std::span<const Options> caches,
                                   const ReplayOptions& options);

// The tallies of the same.
std::vector<Tally> Replay(const Trace& trace, std::span<const Options> caches,
                          const ReplayOptions& options = {});

}  // namespace pannier

#endif  // PANNIER_REPLAY_REPLAY_H_
