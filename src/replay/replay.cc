#include "replay/replay.h"

#include <algorithm>

#include "base/units.h"
#include "replay/live_client.h"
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

// What a live run could come to hold.
struct Demand {
  uint64_t largest_value = 0;
  double memory = 0;
};

Demand DemandOf(const Trace& trace, uint64_t budget) {
  Demand demand;
  std::vector<uint64_t> largest(trace.unique_keys());
  Trace::Reader reader(trace);
  for (uint64_t i = 0; i < trace.requests(); ++i) {
    const Request request = reader.Next();
    if (request.size > std::min(budget, kMaxValueSize)) continue;
    largest[request.key] = std::max(largest[request.key], request.size);
    demand.largest_value = std::max(demand.largest_value, request.size);
  }
  double contents = 0;
  for (uint32_t key = 0; key < largest.size(); ++key) {
    contents += static_cast<double>(largest[key] + trace.key_text(key).size() + kEntryAllowance);
  }
  demand.memory = LiveMemory(contents, budget, demand.largest_value, 1);
  return demand;
}

Tally PlayLive(const Trace& trace, const Options& options, uint64_t warmup, const Demand& demand) {
  LiveClient client(options, demand.largest_value);
  return Play(trace, warmup, [&](const Request& request) {
    const std::string_view key = trace.key_text(request.key);
    if (client.Get(key, request.size)) return true;
    client.Put(key, request.size, request.cost);
    return false;
  });
}

std::vector<Tally> ReplayLive(const Trace& trace, std::span<const Options> caches,
                              uint64_t warmup) {
  std::vector<Demand> demands;
  double most = 1;
  for (const Options& cache : caches) {
    demands.push_back(DemandOf(trace, cache.budget));
    RequireMemory(demands.back().memory, "a live cache with budget=" + FormatSize(cache.budget));
    most = std::max(most, demands.back().memory);
  }
  const auto threads = static_cast<size_t>(std::clamp(static_cast<double>(AvailableMemory()) / most,
                                                      1.0, static_cast<double>(CoreCount())));
  std::vector<Tally> tallies(caches.size());
  RunInParallel(caches.size(), threads, [&](size_t i) {
    tallies[i] = PlayLive(trace, caches[i], warmup, demands[i]);
    ReleaseFreeMemory();
  });
  return tallies;
}

}  // namespace

std::vector<Tally> Replay(const Trace& trace, std::span<const Options> caches,
                          const ReplayOptions& options) {
  if (options.live) return ReplayLive(trace, caches, options.warmup);
  std::vector<Tally> tallies(caches.size());
  RunInParallel(caches.size(), CoreCount(),
                [&](size_t i) { tallies[i] = Simulate(trace, caches[i], options.warmup); });
  return tallies;
}

}  // namespace pannier
