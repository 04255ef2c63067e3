// Eviction under `adaptive` in a live cache, where the states lie in the index.

#include "base/random.h"
#include "engine/features.h"

namespace pannier {
namespace {

// The share of the keys from 0 up to `count` that the cache has.
double ShareHeld(const Cache& cache, uint64_t count) {
  uint64_t held = 0;
  for (uint64_t key = 0; key < count; ++key) held += cache.Contains(Key(key)) ? 1 : 0;
  return static_cast<double>(held) / static_cast<double>(count);
}

constexpr uint64_t kFirstColdKey = uint64_t{1} << 40;

TEST(Sweep, KeysInUseOutlastAStreamOfNewOnesAtAnyBudget) {
  constexpr size_t kSize = 200;
  for (const uint64_t budget : {64 << 10, 1 << 20, 64 << 20}) {
    Cache cache(Options{.budget = budget, .seed = 1});
    const uint64_t hot = budget / kSize / 8;
    Random random(1);
    for (uint64_t i = 0; i < 24 * hot + 5000; ++i) {
      Request(cache, random.Below(hot), kSize);
      Request(cache, kFirstColdKey + i, kSize);
    }
    EXPECT_GT(ShareHeld(cache, hot), 0.9) << budget;
    EXPECT_GT(cache.GetStats().evictions, 8 * hot) << budget;
    EXPECT_TRUE(Sound(cache));
  }
}

TEST(Sweep, GoesRoundAllShardsThoughOneKeyKeepsExpiring) {
  constexpr size_t kSize = 1000;
  constexpr uint64_t kHot = 8000;
  Cache cache("budget=16MiB shards=64 clock=manual seed=1");
  Random random(1);
  for (uint64_t i = 0; i < 200'000; ++i) {
    Request(cache, random.Below(kHot), kSize);
    Request(cache, kFirstColdKey + i, kSize);
    if (i % 50 != 0) continue;
    cache.Put("brief", "value", {.ttl = 1s});
    cache.AdvanceClock(2s);
  }
  EXPECT_GT(ShareHeld(cache, kHot), 0.95);
}

TEST(Sweep, BudgetOfATerabyteFillsAndEvicts) {
  constexpr uint64_t kBudget = uint64_t{1} << 40;
  constexpr uint64_t kObjects = 4096;
  Cache cache(Options{.budget = kBudget, .seed = 1});
  const uint64_t hot = kObjects / 4;
  Random random(1);
  const auto request = [&](uint64_t key) {
    if (cache.Get(Key(key))) return;
    EXPECT_EQ(cache.PutObject(Key(key), Object{.size = kBudget / kObjects}), Status::kOk);
  };
  for (uint64_t i = 0; i < 8 * kObjects; ++i) {
    request(random.Below(hot));
    request(kFirstColdKey + i);
  }
  EXPECT_GT(ShareHeld(cache, hot), 0.9);
  EXPECT_GT(cache.GetStats().value_bytes, kBudget / 100 * 99);
  EXPECT_TRUE(Sound(cache));
}

}  // namespace
}  // namespace pannier
