#include "replay/replay.h"

#include <algorithm>
#include <optional>
#include <stdexcept>
#include <string>

#include "base/units.h"
#include "replay/fit.h"
#include "replay/live_client.h"
#include "replay/machine.h"
#include "replay/simulated_cache.h"
#include "replay/unlimited.h"

namespace pannier {
namespace {

// A LiveClient with the calls of a SimulatedCache.
class NumberedClient {
 public:
  NumberedClient(const Trace& trace, const Options& options, uint64_t largest_value)
      : trace_(trace), client_(options, largest_value) {}

  void Prefetch(uint32_t /*key*/) const {}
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

template <typename Host>
Result Score(const Trace& trace, Host& host, const ReplayOptions& options, StepMeter& meter) {
  Scorer scorer(trace, options.warmup);
  const UnlimitedRun* const unlimited = options.unlimited;
  Play(trace, meter, host, [&](const Request& request, bool hit) {
    scorer.Count(request, hit, unlimited ? unlimited->KindOf(scorer.index()) : MissKind::kCapacity);
  });
  return scorer.result();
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

// Runs all the caches as `run` does one, and has a complaint about a scaled budget say so.
std::vector<Result> RunEach(const Trace& trace, size_t caches, size_t threads,
                            const std::function<Result(size_t)>& run) {
  std::vector<Result> results(caches);
  try {
    RunInParallel(caches, threads, [&](size_t i) { results[i] = run(i); });
  } catch (const std::invalid_argument& error) {
    if (trace.provenance().sample == 1) throw;
    throw std::invalid_argument(std::string("scaled to the trace's sample, ") + error.what());
  }
  return results;
}

Result PlayLive(const Trace& trace, Options cache, const Demand& demand,
                const ReplayOptions& options, StepMeter& meter) {
  cache.clock = ClockSource::kManual;
  NumberedClient client(trace, cache, demand.largest_value);
  return Score(trace, client, options, meter);
}

std::vector<Result> ReplayLive(const Trace& trace, std::span<const Options> caches,
                               const ReplayOptions& options, StepMeter& meter) {
  std::vector<Demand> demands;
  double most = 1;
  for (const Options& cache : caches) {
    demands.push_back(DemandOf(trace, cache.budget));
    RequireMemory(demands.back().memory, "a live cache with budget=" + FormatSize(cache.budget));
    most = std::max(most, demands.back().memory);
  }
  const auto threads = static_cast<size_t>(std::clamp(static_cast<double>(AvailableMemory()) / most,
                                                      1.0, static_cast<double>(CoreCount())));
  return RunEach(trace, caches.size(), threads, [&](size_t i) {
    Result result = PlayLive(trace, caches[i], demands[i], options, meter);
    ReleaseFreeMemory();
    return result;
  });
}

}  // namespace

std::vector<Result> ReplayInDetail(const Trace& trace, std::span<const Options> caches,
                                   const ReplayOptions& options) {
  std::vector<Options> fitted;
  for (const Options& cache : caches) fitted.push_back(FitToTrace(cache, trace.provenance()));
  StepMeter meter(trace, caches.size(), options.progress);
  if (options.live) return ReplayLive(trace, fitted, options, meter);
  return RunEach(trace, fitted.size(), CoreCount(), [&](size_t i) {
    SimulatedCache cache(fitted[i], trace, options.overhead);
    return Score(trace, cache, options, meter);
  });
}

std::vector<Tally> Replay(const Trace& trace, std::span<const Options> caches,
                          const ReplayOptions& options) {
  std::vector<Tally> tallies;
  for (const Result& result : ReplayInDetail(trace, caches, options)) {
    tallies.push_back(result.tally);
  }
  return tallies;
}

}  // namespace pannier
