#include "replay/bench.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <stdexcept>
#include <string_view>

#include "base/prefetch.h"
#include "base/units.h"
#include "replay/forked.h"
#include "replay/live_client.h"
#include "replay/machine.h"

namespace pannier {
namespace {

using Clock = std::chrono::steady_clock;

// Threads take this many requests at a time: few enough to keep the load's order, and enough that
// taking them costs nothing.
constexpr size_t kBatch = 256;

// Reading the clock takes as long as a hit, so only one request in this many is timed. A prime
// does not fall into step with a cache's periodic work.
constexpr size_t kTimedOneIn = 13;
constexpr uint64_t kNoSample = UINT64_MAX;

// The request, its samples, and its key in the set that counts the keys while that set grows.
constexpr double kLoadBytesPerRequest = 96;

uint64_t Nanoseconds(Clock::duration time) {
  return static_cast<uint64_t>(std::chrono::nanoseconds(time).count());
}

// Serves a load from several threads. All its memory is touched before the cache exists.
class Driver {
 public:
  explicit Driver(std::span<const SyntheticRequest> requests)
      : requests_(requests),
        get_times_(requests.size() / kTimedOneIn + 1, kNoSample),
        put_times_(get_times_) {}

  // Returns when no requests are left to take.
  Tally Work(LiveClient& client) {
    Tally tally;
    for (size_t first = 0; (first = next_.fetch_add(kBatch)) < requests_.size();) {
      for (size_t i = first; i < std::min(first + kBatch, requests_.size()); ++i) {
        const SyntheticRequest& request = requests_[i];
        const bool hit = i % kTimedOneIn == 0 ? ServeTimed(client, request, i / kTimedOneIn)
                                              : Serve(client, request);
        tally.Count(hit, request.size, request.cost);
      }
    }
    return tally;
  }

  Latency GetLatency() { return Summarise(get_times_); }
  Latency PutLatency() { return Summarise(put_times_); }

 private:
  static bool Serve(LiveClient& client, const SyntheticRequest& request) {
    if (client.Get(request.key(), request.size)) return true;
    client.Put(request.key(), request.size, request.cost);
    return false;
  }

  bool ServeTimed(LiveClient& client, const SyntheticRequest& request, size_t sample) {
    const Clock::time_point start = Clock::now();
    const bool hit = client.Get(request.key(), request.size);
    const Clock::time_point got = Clock::now();
    if (!hit) {
      client.Put(request.key(), request.size, request.cost);
      put_times_[sample] = Nanoseconds(Clock::now() - got);
    }
    get_times_[sample] = Nanoseconds(got - start);
    return hit;
  }

  static Latency Summarise(std::vector<uint64_t>& times) {
    std::erase(times, kNoSample);
    return Latency::Of(times);
  }

  std::span<const SyntheticRequest> requests_;
  std::vector<uint64_t> get_times_;
  std::vector<uint64_t> put_times_;
  alignas(kCacheLine) std::atomic<size_t> next_ = 0;
};

BenchResult Measure(const BenchLoad& load, const Options& options, size_t threads,
                    uint64_t largest_value) {
  Driver driver(load.requests);
  std::vector<Tally> tallies(threads);
  ReleaseFreeMemory();
  const uint64_t before = ResidentMemory();
  LiveClient client(options, largest_value);

  BenchResult result;
  const Clock::time_point start = Clock::now();
  RunInParallel(threads, threads, [&](size_t i) { tallies[i] = driver.Work(client); });
  result.seconds = std::chrono::duration<double>(Clock::now() - start).count();

  const uint64_t after = ResidentMemory();
  result.resident_bytes = after - std::min(after, before + client.own_memory());
  for (const Tally& tally : tallies) result.tally += tally;
  result.get = driver.GetLatency();
  result.put = driver.PutLatency();
  const Stats stats = client.cache().GetStats();
  result.entries = stats.entries;
  result.charged_bytes = stats.bytes;
  return result;
}

}  // namespace

BenchLoad::BenchLoad(const LoadSpec& spec) {
  RequireMemory(kLoadBytesPerRequest * static_cast<double>(spec.requests),
                "a load of " + std::to_string(spec.requests) + " requests");
  requests.reserve(spec.requests);
  SyntheticLoad load(spec);
  absl::flat_hash_set<std::string_view> seen;
  while (requests.size() < spec.requests) {
    const SyntheticRequest& request = requests.emplace_back(load.Next());
    if (!seen.insert(request.key()).second) continue;
    if (__builtin_add_overflow(unique_bytes, request.size, &unique_bytes)) {
      throw std::runtime_error("the sizes of the keys add up to more than 2^64 - 1 bytes");
    }
  }
  unique_keys = seen.size();
}

Latency Latency::Of(std::span<uint64_t> samples) {
  if (samples.empty()) return {};
  std::ranges::sort(samples);
  const auto at = [&](size_t per_mille) {
    return samples[(samples.size() * per_mille + 999) / 1000 - 1];
  };
  return {.p50 = at(500), .p99 = at(990), .p999 = at(999)};
}

BenchResult Bench(const BenchLoad& load, const Options& options, size_t threads) {
  uint64_t largest_value = 0;
  for (const SyntheticRequest& request : load.requests) {
    if (request.size <= options.budget) largest_value = std::max(largest_value, request.size);
  }
  const double contents = static_cast<double>(load.unique_bytes) +
                          static_cast<double>(load.unique_keys * kEntryAllowance);
  RequireMemory(LiveMemory(contents, options.budget, largest_value, threads),
                "a live cache with budget=" + FormatSize(options.budget));
  return Forked<BenchResult>([&] { return Measure(load, options, threads, largest_value); });
}

}  // namespace pannier
