#include "replay/replay.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <stdexcept>
#include <string>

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

// A LiveClient with the calls of a SimulatedCache.
class NumberedClient {
 public:
  NumberedClient(const Trace& trace, const Options& options, uint64_t largest_value)
      : trace_(trace), client_(options, largest_value) {}

  bool Lookup(uint32_t key, uint64_t size, double /*cost*/) {
    return client_.Get(trace_.key_text(key), size);
  }
  void Fill(uint32_t key, uint64_t size, double cost, std::optional<Nanos> lifetime) {
    Put(key, size, cost, lifetime);
  }
  void Put(uint32_t key, uint64_t size, double cost, std::optional<Nanos> lifetime) {
    client_.Put(trace_.key_text(key), size, cost, lifetime);
  }
  void Erase(uint32_t key) { client_.Erase(trace_.key_text(key)); }
  void Clear() { client_.Clear(); }
  void AdvanceClockTo(Nanos time) { client_.AdvanceClockTo(time); }

 private:
  const Trace& trace_;
  LiveClient client_;
};

// Returns whether the step is a request that hits. `missed` marks the keys whose last lookup did.
template <typename Host>
bool Take(const Request& step, Host& host, std::vector<bool>& missed) {
  switch (step.action) {
    case Action::kGet:
      if (host.Lookup(step.key, step.size, step.cost)) return true;
      host.Fill(step.key, step.size, step.cost, step.lifetime);
      break;
    case Action::kLookup:
      missed[step.key] = !host.Lookup(step.key, step.size, step.cost);
      return !missed[step.key];
    case Action::kFill:
      if (missed[step.key]) host.Fill(step.key, step.size, step.cost, step.lifetime);
      break;
    case Action::kPut:
      host.Put(step.key, step.size, step.cost, step.lifetime);
      break;
    case Action::kErase:
      host.Erase(step.key);
      break;
    case Action::kClear:
      host.Clear();
  }
  return false;
}

template <typename Host>
Tally Play(const Trace& trace, uint64_t warmup, Host& host) {
  Tally tally;
  Trace::Reader reader(trace);
  std::vector<bool> missed(trace.unique_keys());
  double start = 0;
  for (uint64_t i = 0, requests = 0; i < trace.steps(); ++i) {
    const Request step = reader.NextStep();
    if (i == 0) start = step.time;
    host.AdvanceClockTo(TimeOf(step, start));
    const bool hit = Take(step, host, missed);
    if (step.is_request() && requests++ >= warmup) tally.Count(hit, step.size, step.cost);
  }
  return tally;
}

Tally Simulate(const Trace& trace, const Options& options, uint64_t warmup) {
  SimulatedCache cache(options, trace);
  return Play(trace, warmup, cache);
}

// The cache that does for the trace what one with these options would do for all the traffic.
Options FitToTrace(Options options, const Provenance& provenance) {
  if (provenance.sample != 1) {
    const double budget = std::ceil(static_cast<double>(options.budget) * provenance.sample);
    options.budget = static_cast<uint64_t>(budget);
  }
  if (options.ttl.count() == 0) options.ttl = CeilMilliseconds(provenance.ttl);
  if (options.idle.count() == 0) options.idle = CeilMilliseconds(provenance.idle);
  return options;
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
  for (uint64_t i = 0; i < trace.steps(); ++i) {
    const Request request = reader.NextStep();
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
  try {
    NumberedClient client(trace, options, demand.largest_value);
    return Play(trace, warmup, client);
  } catch (const std::invalid_argument& error) {
    if (trace.provenance().sample == 1) throw;
    throw std::invalid_argument(std::string("scaled to the trace's sample, ") + error.what());
  }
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
  std::vector<Options> fitted;
  for (const Options& cache : caches) fitted.push_back(FitToTrace(cache, trace.provenance()));
  if (options.live) return ReplayLive(trace, fitted, options.warmup);
  std::vector<Tally> tallies(fitted.size());
  RunInParallel(fitted.size(), CoreCount(),
                [&](size_t i) { tallies[i] = Simulate(trace, fitted[i], options.warmup); });
  return tallies;
}

}  // namespace pannier
