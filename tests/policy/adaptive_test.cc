#include <gtest/gtest.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <functional>
#include <string>
#include <utility>

#include "base/random.h"
#include "policy/adaptive/cost_model.h"
#include "policy/adaptive/ghost_table.h"
#include "policy/adaptive/history.h"
#include "policy/adaptive/model.h"
#include "policy/adaptive/reuse_model.h"
#include "policy/adaptive/state.h"
#include "policy/adaptive/sweep.h"
#include "policy/checking_host.h"
#include "replay/simulated_cache.h"

namespace pannier::adaptive {
namespace {

constexpr uint32_t kEntries = 500;
constexpr uint64_t kSize = 1000;
constexpr uint32_t kKeys = 100'000;

struct Request {
  uint32_t key = 0;
  uint64_t size = kSize;
  double cost = 1;
};

// A cache with room for `kEntries` values of `kSize`.
SimulatedCache MakeCache(const std::string& policy = "adaptive") {
  return {{.budget = kEntries * kSize, .policy = policy}, kKeys};
}

double HitRatio(SimulatedCache& cache, uint32_t count,
                const std::function<Request(uint32_t)>& load) {
  double hits = 0;
  for (uint32_t i = 0; i < count; ++i) {
    const Request request = load(i);
    if (cache.Request(request.key, request.size, request.cost)) ++hits;
  }
  return hits / count;
}

// Evenly spread over [0, range), and the same for the same `i`.
uint32_t Pick(uint32_t i, uint32_t range) { return static_cast<uint32_t>(Scale(Mix(i), range)); }

TEST(Adaptive, KeepsPartOfALoopLargerThanTheCache) {
  for (const uint32_t factor : {2, 8}) {
    SimulatedCache cache = MakeCache();
    const uint32_t length = factor * kEntries;
    const auto loop = [&](uint32_t i) { return Request{i % length}; };
    HitRatio(cache, 8 * length, loop);
    EXPECT_GT(HitRatio(cache, 4 * length, loop), 0.8 / factor) << factor;
  }
}

TEST(Adaptive, PoorValueOfOverHalfTheBudgetFlushesNothing) {
  constexpr uint32_t kHuge = kKeys - 1;
  constexpr uint64_t kHalf = kEntries * kSize / 2;
  const auto is_stored = [](uint32_t small_keys, uint64_t size, double cost) {
    SimulatedCache cache = MakeCache();
    HitRatio(cache, 20 * small_keys, [&](uint32_t i) { return Request{Pick(i, small_keys)}; });
    const uint64_t evictions = cache.evictions();
    cache.Request(kHuge, size, cost);
    const bool stored = cache.Lookup(kHuge, size, cost);
    EXPECT_TRUE(stored || cache.evictions() == evictions);
    return stored;
  };
  EXPECT_FALSE(is_stored(2 * kEntries, kHalf + 1, 1));
  EXPECT_TRUE(is_stored(2 * kEntries, kHalf, 1));
  EXPECT_TRUE(is_stored(2 * kEntries, kHalf + 1, 1e9)) << "it is worth its room";
  EXPECT_TRUE(is_stored(kEntries / 2, kHalf + 1, 1)) << "there is room";
}

TEST(Adaptive, RecordThatAHugeValueReplacesIsNeverNamedAsAVictim) {
  CheckingHost host("budget=100kB");
  for (uint64_t key = 0; key < 100; ++key) host.Put(key, kSize, key == 0 ? 1e-6F : 1);
  host.Put(0, 90'000);
  while (host.entries() != 0) ASSERT_NO_THROW(host.EvictOne());
}

TEST(Adaptive, HugeValueThatHasEvictedIsNotRefusedByALaterSample) {
  for (const char* settings :
       {"budget=100kB",
        "budget=200kB policy=partitioned partitioned.lend=false "
        "partitioned.limits=1B partitioned.shares=50%,50% partitioned.policies=adaptive"}) {
    CheckingHost host(settings);
    int stored = 0;
    for (int round = 0; round < 20; ++round) {
      // About as many dear entries as it may displace, so samples disagree.
      for (uint64_t key = 0; key < 100; ++key) host.Put(key, kSize, key < 30 ? 1e6F : 1e-6F);
      stored += host.Put(100, 95'000) ? 1 : 0;
      host.Erase(100);
    }
    EXPECT_GT(stored, 0) << settings;
    EXPECT_LT(stored, 20) << settings;
    for (uint64_t key = 0; key < 100; ++key) host.Put(key, kSize, 1e6F);
    EXPECT_FALSE(host.Put(100, 95'000)) << "each put is judged anew";
  }
}

TEST(Adaptive, BytesThatLeftBeforeTheBudgetFellDoNotCountAgainstAHugeValue) {
  CheckingHost host("budget=10MB");
  for (uint64_t key = 0; key < 300; ++key) host.Put(key, kSize);
  for (uint64_t key = 10; key < 300; ++key) host.Erase(key);
  host.Resize(100'000);
  EXPECT_TRUE(host.Put(300, 60'000));
}

TEST(Adaptive, PopularKeysOutliveAScan) {
  SimulatedCache cache = MakeCache();
  constexpr uint32_t kHot = kEntries / 2;
  HitRatio(cache, 20'000,
           [](uint32_t i) { return Request{i % 2 == 0 ? Pick(i, kHot) : kHot + i}; });
  HitRatio(cache, 3 * kEntries, [](uint32_t i) { return Request{50'000 + i}; });
  EXPECT_GT(HitRatio(cache, kHot, [](uint32_t i) { return Request{i}; }), 0.95);
}

TEST(Adaptive, LearnsThatASecondUseIsTheLast) {
  // Waiting keys fit only if those already used twice make way.
  const auto twice = [](uint32_t i) { return Request{(i / 2) + (i % 2 * (kEntries * 3 / 4))}; };
  SimulatedCache lru = MakeCache("lru");
  SimulatedCache cache = MakeCache();
  EXPECT_EQ(HitRatio(lru, 40'000, twice), 0);
  EXPECT_GT(HitRatio(cache, 40'000, twice), 0.45);
}

TEST(Adaptive, FollowsASuddenChangeOfPopularityAsFastAsLru) {
  const auto load = [](uint32_t i) { return Request{(i / 5000 * kEntries) + Pick(i, 450)}; };
  SimulatedCache lru = MakeCache("lru");
  SimulatedCache cache = MakeCache();
  EXPECT_GT(HitRatio(cache, 50'000, load), HitRatio(lru, 50'000, load) - 0.01);
}

TEST(Adaptive, RecoversWhenSizesSwitch) {
  SimulatedCache cache = MakeCache();
  for (uint32_t phase = 0; phase < 4; ++phase) {
    const uint32_t keys = phase % 2 == 0 ? 4000 : 8;
    const auto load = [&](uint32_t i) {
      return Request{(phase * 4000) + (i % keys), 400 * kSize / keys};
    };
    HitRatio(cache, 20'000, load);
    EXPECT_GT(HitRatio(cache, 4000, load), 0.9) << phase;
  }
}

TEST(Adaptive, KeepsTheDearerOfEquallyPopularKeys) {
  SimulatedCache cache = MakeCache();
  constexpr uint32_t kDear = kEntries * 4 / 5;
  HitRatio(cache, 30'000, [](uint32_t i) {
    const uint32_t key = Pick(i, 5 * kEntries);
    return Request{key, kSize, key < kDear ? 30.0 : 1.0};
  });
  EXPECT_GT(HitRatio(cache, kDear, [](uint32_t i) { return Request{i, kSize, 30}; }), 0.95);
}

TEST(Adaptive, ColdEntriesLeaveWhateverTheyCost) {
  SimulatedCache cache = MakeCache();
  HitRatio(cache, kEntries, [](uint32_t i) { return Request{i, kSize, 1e300}; });
  const auto load = [](uint32_t i) { return Request{kEntries + (i % 400), kSize, 0}; };
  HitRatio(cache, 60 * kEntries, load);
  EXPECT_EQ(HitRatio(cache, 400, load), 1);
}

TEST(AdaptiveState, AgeSurvivesWrapAndLag) {
  EXPECT_EQ(State{}.UsedAt(UINT32_MAX - 2, {}).AgeAt(4), 7);
  EXPECT_EQ(State{}.UsedAt(101, {}).AgeAt(100), 0);
}

TEST(AdaptiveState, IsSettledJustWhenAHitWouldChangeNothing) {
  for (const uint32_t used : {0U, 1U, kTicks - 1, UINT32_MAX}) {
    for (uint32_t bits = 0; bits < ReusePattern::kCount; ++bits) {
      const State state = State::Of(0, kSizeClasses - 1).UsedAt(used, {bits});
      EXPECT_EQ(state.IsSettledAt(used), !state.pattern().ChangesAt(0));
      EXPECT_FALSE(state.IsSettledAt(used + 1));
    }
  }
}

TEST(AdaptiveState, PricesKeepTheirOrderAndNoEntryLooksLikeAnEmptyPlace) {
  uint32_t last = 0;
  for (int32_t doublings = -200; doublings <= 200; ++doublings) {
    const State state = State::Of(doublings * kLogUnit, 0);
    EXPECT_NE(state.bits, 0);
    EXPECT_GE(state.price(), last + (doublings > -80 && doublings < 48 ? 1 : 0)) << doublings;
    last = state.price();
  }
}

// Sweeps `groups` of states whose prices are spread evenly over eight doublings from `least`.
// Returns the share that fell, and the highest price among those, in doublings above `least`.
std::pair<double, double> Sift(Sweep& sweep, int32_t least, uint32_t groups) {
  const Model model(1 << 20, 1, 1);
  double fallen = 0;
  uint32_t highest = 0;
  for (uint32_t group = 0; group < groups; ++group) {
    const auto above = [&](size_t at) { return Pick(group * 8 + at, 8 * kLogUnit); };
    const uint32_t under = sweep.Sift<8>(model, [&](size_t at) {
      return State::Of(least * kLogUnit + static_cast<int32_t>(above(at)), 0);
    });
    fallen += std::popcount(under);
    if (under != 0) highest = std::max(highest, above(std::countr_zero(under)));
  }
  return {fallen / groups / 8, static_cast<double>(highest) / kLogUnit};
}

TEST(AdaptiveSweep, FindsItsLevelWhenPricesChangeScale) {
  Sweep sweep;
  for (const int32_t least : {0, 30, -60, 0}) {
    EXPECT_LT(Sift(sweep, least, 50).first, 0.25) << "no mass eviction on the way to " << least;
    EXPECT_GT(Sift(sweep, least, 50).first, 0.02) << "nor a long search";
  }
}

void GrowFor(size_t entries, GhostTable& table) {
  while (table.footprint(entries).wanted != 0) table.Grow(kHeapMemory);
}

TEST(AdaptiveGhosts, GhostKeepsItsHistoryAcrossGrowthAndWrap) {
  GhostTable table(1 << 20);
  GrowFor(1000, table);
  const State state = State::Of(0, 6).UsedAt(UINT32_MAX - 40, ReusePattern::Of(5, 9));
  for (uint64_t key = 1; key <= 50; ++key) table.Add(Mix(key), state, 0);
  GrowFor(5000, table);
  for (uint64_t key = 1; key <= 50; ++key) {
    const State* const ghost = table.Find(Mix(key));
    ASSERT_NE(ghost, nullptr);
    EXPECT_EQ(ghost->pattern().bits, state.pattern().bits);
    EXPECT_EQ(ghost->size_class(), 6);
    EXPECT_EQ(ghost->AgeAt(9), 50);
  }
  EXPECT_EQ(table.Find(Mix(51)), nullptr);
}

TEST(AdaptiveGhosts, MemoryFollowsTheEntryCount) {
  GhostTable table(4 << 20);
  GrowFor(10'000, table);
  EXPECT_LE(table.footprint(10'000).held, 13 * 10'000);
  for (size_t entries = 10'000; entries-- > 0;) table.Shrink(entries);
  EXPECT_LE(table.footprint(0).held, 10'000);
}

TEST(AdaptiveReuseModel, RankRisesTowardTheAgeOfReuse) {
  ReuseModel model(0);
  for (uint32_t age = 0; age < kMaxAge; ++age) model.AddWait({.age = age}, 1000);
  model.AddReuses({.age = 100}, 900);
  for (uint32_t kind = 0; kind < ReuseModel::kKinds; ++kind) model.Refresh(0);
  EXPECT_GT(model.HitDensity({.age = 90}), model.HitDensity({.age = 10}) + kLogUnit);
  EXPECT_GT(model.HitDensity({.age = 10}), model.HitDensity({.age = 170}) + kLogUnit);
}

// The weight that costs get once each key has missed twice. `log_cost` takes the key, and 0 or 1.
double LearnedWeight(const std::function<uint32_t(uint32_t, uint32_t)>& log_cost) {
  CostModel model;
  for (uint32_t key = 0; key < 1000; ++key) {
    model.Evicted(key, std::exp2(static_cast<float>(log_cost(key, 0))), 1, 0);
    model.Returned(key, std::exp2(static_cast<float>(log_cost(key, 1))));
  }
  return static_cast<double>(model.Expect(2) - model.Expect(1)) / kLogUnit;
}

TEST(AdaptiveCostModel, ExactCostsCountInFullAndNoisyOnesInPart) {
  EXPECT_EQ(LearnedWeight([](uint32_t key, uint32_t) { return Pick(key, 10); }), 1);
  const auto half_noise = [](uint32_t key, uint32_t time) {
    return Pick(key, 10) + Pick(key + ((time + 1) * 1000), 10);
  };
  EXPECT_NEAR(LearnedWeight(half_noise), 0.5, 0.15);
}

}  // namespace
}  // namespace pannier::adaptive
