#include "replay/replay.h"

#include <algorithm>

#include "base/units.h"
#include "replay/machine.h"
#include "replay/simulated_cache.h"

namespace pannier {
namespace {

// `serve` takes a request and returns whether it hit.
template <typename Serve>
Tally Play(const Trace& trace, uint64_t warmup, Serve serve) {
  Tally tally;
  Trace::Reader reader(trace);
  for (uint64_t i = 0; i < trace.requests(); ++i) {
    const Request request = reader.Next();
    const bool hit = serve(request);
    if (i >= warmup) tally.Count(hit, request.size, request.cost);
  }
  return tally;
}

Tally Simulate(const Trace& trace, const Options& options, uint64_t warmup) {
  SimulatedCache cache(options, trace.unique_keys());
  return Play(trace, warmup, [&](const Request& request) {
    return cache.Request(request.key, request.size, request.cost);
  });
}

}  // namespace

std::vector<Tally> Replay(const Trace& trace, std::span<const Options> caches,
                          const ReplayOptions& options) {
  std::vector<Tally> tallies(caches.size());
  RunInParallel(caches.size(), CoreCount(),
                [&](size_t i) { tallies[i] = Simulate(trace, caches[i], options.warmup); });
  return tallies;
}

}  // namespace pannier
