#include "replay/replay.h"

#include <algorithm>
#include <cmath>

#include "base/units.h"
#include "replay/live_client.h"
#include "replay/machine.h"
#include "replay/simulated_cache.h"

namespace pannier {
namespace {

// From the start of the trace, and at most 292 years, which a signed number holds too.
Nanos TimeOf(const Request& request, double start) {
  constexpr double kLatest = 9.2e18;
  const double time = std::round((request.time - start) * kSecond);
  return time > 0 ? static_cast<Nanos>(std::min(time, kLatest)) : 0;
}

// `serve` takes a request and its time, and returns whether it hit.
template <typename Serve>
Tally Play(const Trace& trace, uint64_t warmup, Serve serve) {
  Tally tally;
  Trace::Reader reader(trace);
  double start = 0;
  for (uint64_t i = 0; i < trace.requests(); ++i) {
    const Request request = reader.Next();
    if (i == 0) start = request.time;
    const bool hit = serve(request, TimeOf(request, start));
    if (i >= warmup) tally.Count(hit, request.size, request.cost);
  }
  return tally;
}

Tally Simulate(const Trace& trace, const Options& options, uint64_t warmup) {
  SimulatedCache cache(options, trace);
  return Play(trace, warmup, [&](const Request& request, Nanos time) {
    cache.AdvanceClockTo(time);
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

Tally PlayLive(const Trace& trace, Options options, uint64_t warmup, const Demand& demand) {
  options.clock = ClockSource::kManual;
  LiveClient client(options, demand.largest_value);
  return Play(trace, warmup, [&](const Request& request, Nanos time) {
    client.AdvanceClockTo(time);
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
