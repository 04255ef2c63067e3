#include "replay/replay.h"

#include <gtest/gtest.h>

#include <csignal>
#include <mutex>
#include <set>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "policy/table.h"
#include "replay/bench.h"
#include "replay/forked.h"
#include "replay/live_charges.h"
#include "replay/simulated_cache.h"
#include "replay/small_traces.h"

namespace pannier {
namespace {

Tally ReplayLru(const Trace& trace, uint64_t budget, const ReplayOptions& options = {}) {
  return Replay(trace, std::vector{Options{.budget = budget, .policy = "lru"}}, options).at(0);
}

TEST(Replay, CountsHitsBytesAndCostUnderThePapersRules) {
  // c pushes b out, and d is larger than the budget and pushes nobody out.
  const Trace trace = TraceOf(
      {{"a", 10, 4}, {"b", 20}, {"a", 10, 4}, {"c", 20}, {"d", 31}, {"a", 10, 5}, {"b", 20, 0}});
  const Tally tally = ReplayLru(trace, 30);
  EXPECT_EQ(tally.hit_ratio(), 2.0 / 7);
  EXPECT_EQ(tally.byte_hit_ratio(), 20.0 / 121);
  EXPECT_EQ(tally.cost_saved_ratio(), 9.0 / 16);
}

TEST(Replay, RatiosOfNothingAreZero) {
  const Tally tally = ReplayLru(TraceOf({{"a", 0, 0}, {"a", 0, 0}}), 10);
  EXPECT_EQ(tally.hits, 1);
  EXPECT_EQ(tally.byte_hit_ratio(), 0);
  EXPECT_EQ(tally.cost_saved_ratio(), 0);
}

TEST(Replay, WarmupFillsTheCacheUncounted) {
  const Trace trace = TraceOf({{"a", 1}, {"a", 1}, {"a", 1}, {"b", 1}});
  for (const bool live : {false, true}) {
    const Tally tally = ReplayLru(trace, 1 << 20, {.warmup = 2, .live = live});
    EXPECT_EQ(tally.requests, 2);
    EXPECT_EQ(tally.hits, 1);
  }
}

TEST(Replay, ANewSizeIsAMissThatReplacesTheOldCopy) {
  constexpr uint64_t kHuge = uint64_t{1} << 60;
  const Trace trace =
      TraceOf({{"a", 10}, {"a", 20}, {"a", 20}, {"a", 10}, {"a", kHuge}, {"a", 10}});
  for (const bool live : {false, true}) {
    const Tally tally = ReplayLru(trace, 1 << 20, {.live = live});
    EXPECT_EQ(tally.hits, 1);
    EXPECT_EQ(tally.hit_bytes, 20);
  }
}

TEST(Replay, ALiveCacheLargerThanTheMachineIsRefusedOnlyIfItWouldFill) {
  constexpr uint64_t kBudget = uint64_t{1} << 46;
  TraceBuilder builder;
  for (int key = 0; key < 100; ++key) builder.Add(0, std::to_string(key), uint64_t{1} << 39, 1);
  EXPECT_THROW(ReplayLru(std::move(builder).Finish(), kBudget, {.live = true}), std::runtime_error);
  EXPECT_EQ(ReplayLru(TraceOf({{"a", 1}, {"a", 1}}), kBudget, {.live = true}).hits, 1);
}

TEST(Replay, ParallelRunsGiveWhatEachGivesAloneInOrder) {
  const Trace trace = WebTrace();
  std::vector<Options> caches;
  for (const PolicyKind* kind : AllPolicies()) {
    for (const uint64_t budget : {1 << 20, 256 << 10}) {
      caches.push_back({.budget = budget, .policy = std::string(kind->name)});
    }
  }
  for (const bool live : {false, true}) {
    const std::vector<Tally> together = Replay(trace, caches, {.live = live});
    for (size_t i = 0; i < caches.size(); ++i) {
      const Tally alone = Replay(trace, {&caches[i], 1}, {.live = live}).at(0);
      EXPECT_EQ(together.at(i).hits, alone.hits) << caches[i].ToString() << " live " << live;
      EXPECT_GT(alone.hits, 0);
    }
  }
}

TEST(Replay, ALiveCachePaysALittleForItsOverhead) {
  const Trace trace = WebTrace();
  const double simulated = ReplayLru(trace, 1 << 20).hit_ratio();
  const double live = ReplayLru(trace, 1 << 20, {.live = true}).hit_ratio();
  EXPECT_LT(live, simulated);
  EXPECT_GT(live, simulated - 0.06);
}

TEST(Replay, ASimulationWithOverheadIsNearALiveCache) {
  // The overhead is most of what such small values take.
  const Trace trace = WebTrace("lognormal:40,1");
  std::vector<Options> caches;
  for (const PolicyKind* kind : AllPolicies()) {
    // What these two keep depends on the room that a live cache's batches of evictions leave idle.
    if (kind->name == "size" || kind->name == "static") continue;
    caches.push_back({.budget = 128 << 10, .policy = std::string(kind->name)});
  }
  caches.push_back(Options::Parse("budget=128KiB policy=lru ttl=1h idle=1h objective=hits"));
  const std::vector<Tally> bare = Replay(trace, caches);
  const std::vector<Tally> simulated = Replay(trace, caches, {.overhead = true});
  const std::vector<Tally> live = Replay(trace, caches, {.live = true});
  for (size_t i = 0; i < caches.size(); ++i) {
    SCOPED_TRACE(caches[i].ToString());
    EXPECT_NEAR(simulated[i].hit_ratio(), live[i].hit_ratio(), 0.02);
    EXPECT_GT(bare[i].hit_ratio(), live[i].hit_ratio() + 0.05);
  }
}

TEST(Replay, ASimulationWithOverheadHasAllTheRoomThatAnEmptyLiveCacheLeaves) {
  constexpr uint64_t kOverheadOfEach = 256;
  const Trace trace = TraceOf({{"a", 1}, {"b", 1}});
  for (const PolicyKind* kind : AllPolicies()) {
    const Options options = {.budget = 1 << 20, .policy = std::string(kind->name), .shards = 1};
    const uint64_t size = (options.budget - EmptyCacheCharge(options)) / 2 - kOverheadOfEach;
    SimulatedCache cache(options, trace, /*overhead=*/true);
    cache.Request(0, size, 1);
    cache.Request(1, size, 1);
    EXPECT_GT(cache.bytes(), 2 * size) << kind->name;
  }
}

TEST(Replay, AValueThatALiveCacheRefusesEvictsNobodyInASimulationWithOverhead) {
  const Trace trace =
      TraceOf({{"a", 20'000}, {"huge", 1'020'000}, {"a", 20'000}, {"huge", 1'020'000}});
  EXPECT_EQ(ReplayLru(trace, 1 << 20, {.live = true}).hit_bytes, 20'000);
  EXPECT_EQ(ReplayLru(trace, 1 << 20, {.overhead = true}).hit_bytes, 20'000);
}

TEST(Replay, ProgressCountsEveryRunAndEndsAtOne) {
  std::mutex mutex;
  std::multiset<double> shares;
  const Progress note = [&](double share) {
    const std::scoped_lock lock(mutex);
    shares.insert(share);
  };
  Replay(WebTrace(), std::vector(2, Options{.budget = 1000, .policy = "lru"}), {.progress = note});
  EXPECT_EQ(shares, (std::multiset{0.5, 1.0}));
}

TEST(Replay, OneBadCacheFailsTheWhole) {
  const std::vector<Options> caches = {{.budget = 1, .policy = "lru"}, {.policy = "unheard-of"}};
  EXPECT_THROW(Replay(TraceOf({{"a", 1}}), caches), std::invalid_argument);
}

TEST(Latency, PercentilesAreByNearestRank) {
  std::vector<uint64_t> samples;
  EXPECT_EQ(Latency::Of(samples).p999, 0);
  for (uint64_t time = 2000; time > 0; --time) samples.push_back(time);
  const Latency latency = Latency::Of(samples);
  EXPECT_EQ(latency.p50, 1000);
  EXPECT_EQ(latency.p99, 1980);
  EXPECT_EQ(latency.p999, 1998);
}

TEST(Forked, BringsBackTheResultOrTheFailure) {
  int touched = 0;
  EXPECT_EQ(Forked<int>([&] { return ++touched; }), 1);
  EXPECT_EQ(touched, 0);
  EXPECT_THROW(Forked<int>([]() -> int { throw std::invalid_argument("bad"); }),
               std::invalid_argument);
  EXPECT_THROW(Forked<int>([] { return raise(SIGKILL); }), std::runtime_error);
}

}  // namespace
}  // namespace pannier
