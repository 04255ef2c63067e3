#ifndef PANNIER_TESTS_REPLAY_SMALL_TRACES_H_
#define PANNIER_TESTS_REPLAY_SMALL_TRACES_H_

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "replay/replay.h"
#include "replay/synthetic_load.h"
#include "replay/trace.h"

namespace pannier {

struct TraceLine {
  const char* key;
  uint64_t size;
  double cost = 1;
  double time = 0;
};

inline Trace TraceOf(const std::vector<TraceLine>& rows) {
  TraceBuilder builder;
  for (const TraceLine& row : rows) builder.Add(row.time, row.key, row.size, row.cost);
  return std::move(builder).Finish();
}

inline Trace Generated(const LoadSpec& spec) {
  SyntheticLoad load(spec);
  TraceBuilder builder;
  while (builder.requests() < spec.requests) {
    const SyntheticRequest request = load.Next();
    builder.Add(0, request.key(), request.size, request.cost);
  }
  return std::move(builder).Finish();
}

inline Trace WebTrace(const char* sizes = "lognormal:1KiB,1") {
  return Generated(
      {.requests = 10'000, .keys = 3000, .skew = 0.9, .sizes = Distribution::OfSizes(sizes)});
}

inline Tally ReplayOne(const Trace& trace, const std::string& settings, bool live = false) {
  return Replay(trace, std::vector{Options::Parse(settings)}, {.live = live}).at(0);
}

}  // namespace pannier

#endif  // PANNIER_TESTS_REPLAY_SMALL_TRACES_H_
