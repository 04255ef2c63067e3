// lfu, slru, lru-k and s3fifo: each beside a naive model, and what each is for.

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "base/random.h"
#include "pannier/cache.h"
#include "policy/classic_models.h"
#include "replay/simulated_cache.h"

namespace pannier::classic {
namespace {

SimulatedCache Simulate(const std::string& settings, size_t keys = 100'000) {
  return {Options::Parse("budget=" + std::to_string(kBudget) + " " + settings), keys};
}

// Skewed requests whose favourites drift, for values from empty to an eighth of the budget.
template <typename M, typename... Arguments>
void ExpectAgreement(const std::string& settings, bool overwrites, Arguments... arguments) {
  constexpr uint32_t kRequests = 6000;
  for (const uint64_t seed : {1, 2}) {
    SimulatedCache cache = Simulate(settings, kKeys);
    M model(arguments...);
    Random random(seed);
    const auto draw_size = [&] { return random.Below(random.Below(8) == 0 ? kBudget / 8 : 120); };
    std::vector<uint64_t> sizes(kKeys);
    std::ranges::generate(sizes, draw_size);
    sizes[seed] = 0;
    for (uint32_t i = 0; i < kRequests; ++i) {
      const uint64_t rank = random.Below(1 + random.Below(1 + random.Below(kKeys)));
      const auto key = static_cast<uint32_t>((rank + uint64_t{i / 1000} * 30) % kKeys);
      if (overwrites && random.Below(20) == 0) sizes[key] = draw_size();
      cache.AdvanceClockTo(i * kSecond);
      const bool hit = model.Request(key, sizes[key]);
      ASSERT_EQ(cache.Request(key, sizes[key], 1), hit) << settings << ", request " << i;
      ASSERT_EQ(cache.bytes(), model.bytes()) << settings << ", request " << i;
    }
    EXPECT_GT(cache.evictions(), kRequests / 10);
  }
}

// The cache holds forty values of this size.
constexpr uint64_t kSize = 100;

// Requests `count` keys in turn, and returns the hits of the last round.
uint32_t Loop(SimulatedCache& cache, uint32_t first, uint32_t count, int rounds = 1,
              uint64_t size = kSize) {
  uint32_t hits = 0;
  for (int round = 0; round < rounds; ++round) {
    hits = 0;
    for (uint32_t key = first; key < first + count; ++key) hits += cache.Request(key, size, 1);
  }
  return hits;
}

TEST(Lfu, AgreesWithANaiveModel) {
  ExpectAgreement<LfuModel>("policy=lfu", true, 10, 8192.0F);
  ExpectAgreement<LfuModel>("policy=lfu lfu.max_average=2.5 lfu.max_count=6", true, 2.5, 6.0F);
  ExpectAgreement<LfuModel>("policy=lfu lfu.max_average=0", true, 0, 8192.0F);
}

TEST(Lfu, KeepsTheOftenUsedOverTheLatelyUsed) {
  SimulatedCache cache = Simulate("policy=lfu");
  Loop(cache, 0, 30, 3);
  for (uint32_t key = 100; key < 300; ++key) Loop(cache, key, 1, 2);
  EXPECT_EQ(Loop(cache, 0, 30), 30U);
}

TEST(Lfu, AgingClearsOutDeadFavouritesEvenWithoutHits) {
  for (const auto& [average, hits] : {std::pair("10", 30U), std::pair("0", 0U)}) {
    SimulatedCache cache = Simulate(std::string("policy=lfu lfu.max_average=") + average);
    Loop(cache, 0, 40, 9);
    EXPECT_EQ(Loop(cache, 100, 30, 100), hits) << average;
  }
}

TEST(Slru, AgreesWithANaiveModel) {
  ExpectAgreement<SlruModel>("policy=slru", true, kBudget * 6 / 10);
  ExpectAgreement<SlruModel>("policy=slru slru.protected=5%", true, kBudget / 20);
  ExpectAgreement<SlruModel>("policy=slru slru.protected=1", true, kBudget);
}

TEST(Slru, ExactlyTheProtectedShareOutlivesAScan) {
  SimulatedCache cache = Simulate("policy=slru");
  Loop(cache, 0, 40, 2);
  Loop(cache, 100, 1000);
  EXPECT_EQ(Loop(cache, 16, 24), 24U);
  EXPECT_EQ(Loop(cache, 0, 16), 0U);
}

TEST(LruK, AgreesWithANaiveModel) {
  ExpectAgreement<LruKModel>("policy=lru-k", true, 2U, UINT64_MAX);
  ExpectAgreement<LruKModel>("policy=lru-k lru-k.retain=1m", true, 2U, 60U);
  ExpectAgreement<LruKModel>("policy=lru-k lru-k.k=1", true, 1U, UINT64_MAX);
  // Beyond two, an overwrite keeps the times only roughly.
  ExpectAgreement<LruKModel>("policy=lru-k lru-k.k=3", false, 3U, UINT64_MAX);
  ExpectAgreement<LruKModel>("policy=lru-k lru-k.k=8 lru-k.retain=5m", false, 8U, 300U);
}

TEST(LruK, UseBeforeAnEvictionCountsForTheRetainedPeriod) {
  for (const auto& [wait, hits] : {std::pair(60U, 10U), std::pair(61U, 0U)}) {
    SimulatedCache cache = Simulate("policy=lru-k lru-k.retain=1m");
    Loop(cache, 0, 100);
    cache.AdvanceClockTo(wait * kSecond);
    ASSERT_EQ(Loop(cache, 0, 10), 0U);
    Loop(cache, 100, 1000);
    EXPECT_EQ(Loop(cache, 0, 10), hits) << wait;
  }
}

TEST(LruK, OverwritesCountAsUses) {
  for (const auto& [puts, hits] : {std::pair(4U, 1U), std::pair(3U, 0U)}) {
    SimulatedCache cache = Simulate("policy=lru-k lru-k.k=4");
    for (uint64_t left = puts; left-- > 0;) cache.Request(0, kSize + left, 1);
    Loop(cache, 100, 1000);
    EXPECT_EQ(Loop(cache, 0, 1), hits) << puts;
  }
}

TEST(S3Fifo, AgreesWithANaiveModel) {
  ExpectAgreement<S3FifoModel>("policy=s3fifo", true, kBudget / 10);
  ExpectAgreement<S3FifoModel>("policy=s3fifo s3fifo.small=0", true, 0U);
  ExpectAgreement<S3FifoModel>("policy=s3fifo s3fifo.small=50%", true, kBudget / 2);
}

TEST(S3Fifo, TwoHitsOrAGhostLeadToTheMainQueue) {
  SimulatedCache cache = Simulate("policy=s3fifo");
  Loop(cache, 0, 5, 3);
  Loop(cache, 10, 5, 2);
  Loop(cache, 20, 5, 1);
  Loop(cache, 100, 40);
  ASSERT_EQ(Loop(cache, 20, 5), 0U);
  Loop(cache, 200, 1000);
  EXPECT_EQ(Loop(cache, 0, 5), 5U);
  EXPECT_EQ(Loop(cache, 10, 5), 0U);
  EXPECT_EQ(Loop(cache, 20, 5), 5U);
}

TEST(S3Fifo, OneEvictionDoesNotGoRoundTheWholeCache) {
  SimulatedCache cache = Simulate("policy=s3fifo");
  Loop(cache, 0, kBudget, 3, 1);
  cache.Request(kBudget, 1, 1);
  // A full round would have ended at the first key.
  EXPECT_TRUE(cache.Request(0, 1, 1));
  EXPECT_EQ(cache.evictions(), 1U);
}

class Classic : public testing::TestWithParam<std::string> {
 protected:
  static Cache Open(const std::string& settings) {
    return Cache(Options::Parse("seed=1 policy=" + GetParam() + " " + settings));
  }

  static bool Request(Cache& cache, uint64_t key, size_t size) {
    if (cache.Get(std::to_string(key))) return true;
    EXPECT_EQ(cache.Put(std::to_string(key), std::string(size, 'v')), Status::kOk);
    return false;
  }
};

INSTANTIATE_TEST_SUITE_P(Each, Classic, testing::Values("lfu", "slru", "lru-k", "s3fifo"),
                         [](const testing::TestParamInfo<std::string>& each) {
                           std::string name = each.param;
                           std::ranges::replace(name, '-', '_');
                           return name;
                         });

// Such small entries pay for far fewer ghosts than the loop has keys.
TEST_P(Classic, LoopOfSmallValuesDisplacesDeadFavourites) {
  constexpr uint64_t kLoop = 400;
  Cache cache = Open("budget=256KiB");
  for (uint64_t i = 0; i < 6000; ++i) Request(cache, kLoop + i / 3, 150);
  uint64_t hits = 0;
  for (int round = 0; round < 200 && hits < kLoop * 9 / 10; ++round) {
    hits = 0;
    for (uint64_t key = 0; key < kLoop; ++key) hits += Request(cache, key, 20);
  }
  EXPECT_GE(hits, kLoop * 9 / 10);
}

TEST_P(Classic, ShardsLoseLessThanOnePoint) {
  constexpr int kRequests = 20'000;
  const auto hit_ratio = [](const std::string& shards) {
    Cache cache = Open("budget=4MiB shards=" + shards);
    Random random(1);
    double hits = 0;
    for (int i = 0; i < kRequests; ++i) {
      const uint64_t key = random.Below(uint64_t{2} << random.Below(13));
      if (Request(cache, key, Mix(key) % 20'000)) ++hits;
    }
    return hits / kRequests;
  };
  EXPECT_GT(hit_ratio("16"), hit_ratio("1") - 0.01);
}

TEST(ClassicSettings, ValuesOutOfRangeAreRefused) {
  for (const char* setting :
       {"lfu.max_average=1", "lfu.max_count=0", "lfu.max_count=16777217", "slru.protected=101%",
        "lru-k.k=0", "lru-k.k=9", "lru-k.retain=5", "s3fifo.small=2"}) {
    EXPECT_THROW(Options::Parse(setting), std::invalid_argument) << setting;
  }
}

}  // namespace
}  // namespace pannier::classic
