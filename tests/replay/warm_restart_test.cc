// Save and Load in the middle of real traffic.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>

#include "format/scratch_folder.h"
#include "pannier/cache.h"
#include "policy/table.h"
#include "replay/real_traces.h"

namespace pannier {
namespace {

using RealTracesRestart = RealTracesTest;

// Sends the reader's next requests through the cache, and returns the hit ratio.
double Serve(Cache& cache, const Trace& trace, Trace::Reader& reader, uint64_t requests) {
  std::string filler;
  uint64_t hits = 0;
  for (uint64_t i = 0; i < requests; ++i) {
    const Request request = reader.Next();
    const std::string_view key = trace.key_text(request.key);
    if (cache.Get(key)) {
      ++hits;
    } else {
      filler.resize(std::max(filler.size(), request.size));
      cache.Put(key, {filler.data(), request.size});
    }
  }
  return static_cast<double>(hits) / static_cast<double>(requests);
}

constexpr double kOnePoint = 0.01;

// Checks the 10,000 requests after a warm restart, and returns how far off a cold one is.
double CheckRestartHalfway(const Trace& trace, const std::string& settings) {
  const ScratchFolder folder;
  Cache running(settings);
  Trace::Reader halfway(trace);
  Serve(running, trace, halfway, trace.requests() / 2);
  running.Save(folder / "snapshot");
  Cache restarted(settings);
  restarted.Load(folder / "snapshot");
  Cache cold(settings);

  const auto go_on = [&](Cache& cache) {
    Trace::Reader reader = halfway;
    return Serve(cache, trace, reader, 10'000);
  };
  const double uninterrupted = go_on(running);
  EXPECT_NEAR(go_on(restarted), uninterrupted, kOnePoint) << settings;
  return std::abs(go_on(cold) - uninterrupted);
}

TEST_F(RealTracesRestart, HalfwayThroughNasaCostsUnderOnePointOfHits) {
  const Trace nasa = ReadNamed("nasa");
  EXPECT_GT(CheckRestartHalfway(nasa, "seed=1 budget=4MiB"), kOnePoint);
  // At a budget that no policy refills so fast that a cold start would pass as well.
  for (const PolicyKind* kind : AllPolicies()) {
    const std::string settings = "seed=1 budget=32MiB policy=" + std::string(kind->name);
    EXPECT_GT(CheckRestartHalfway(nasa, settings), kOnePoint) << settings;
  }
}

}  // namespace
}  // namespace pannier
