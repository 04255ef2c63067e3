#ifndef PANNIER_REPLAY_BENCH_H_
#define PANNIER_REPLAY_BENCH_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "pannier/options.h"
#include "replay/synthetic_load.h"
#include "replay/tally.h"

namespace pannier {

// A synthetic load made in advance, so that making it is not timed.
struct BenchLoad {
  // Throws std::runtime_error where the load would not fit in memory.
  explicit BenchLoad(const LoadSpec& spec);

  std::vector<SyntheticRequest> requests;
  uint64_t unique_keys = 0;
  uint64_t unique_bytes = 0;
};

// In nanoseconds, with one reading of the clock included. All are 0 where there was no sample.
struct Latency {
  // Reorders the samples.
  static Latency Of(std::span<uint64_t> samples);

  uint64_t p50 = 0;
  uint64_t p99 = 0;
  uint64_t p999 = 0;
};

struct BenchResult {
  Tally tally;
  double seconds = 0;
  Latency get;
  Latency put;
  uint64_t entries = 0;
  uint64_t charged_bytes = 0;   // By the cache's own account, at the end.
  uint64_t resident_bytes = 0;  // How much the process had grown by then.
};

// Has `threads` threads share the load, each request a get and, on a miss, a put into a real cache.
//
// The run takes place in a forked process, so that no run's memory hides or swells another's. The
// caller must have no other threads. Throws std::invalid_argument for bad options, and
// std::runtime_error where the run would not fit in memory or fails.
BenchResult Bench(const BenchLoad& load, const Options& options, size_t threads);

}  // namespace pannier

#endif  // PANNIER_REPLAY_BENCH_H_
