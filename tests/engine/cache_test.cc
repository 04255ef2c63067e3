// What each call does, and the promises about consistency that one thread can check.

#include "pannier/cache.h"

#include <cmath>
#include <limits>
#include <map>
#include <thread>

#include "base/random.h"
#include "engine/allocation_probe.h"
#include "engine/engine.h"
#include "engine/every_policy.h"
#include "engine/fork.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Calls);

TEST_P(Calls, PutGetContainsEraseAndClear) {
  Cache cache = Open("budget=1MiB");
  EXPECT_FALSE(cache.Get("a"));
  EXPECT_EQ(cache.Put("a", "one"), Status::kOk);
  EXPECT_EQ(cache.Put("b", "two"), Status::kOk);
  EXPECT_EQ(cache.Put("a", "three"), Status::kOk);
  EXPECT_EQ(cache.Get("a").view(), "three");
  EXPECT_TRUE(cache.Erase("a"));
  EXPECT_FALSE(cache.Erase("a"));
  EXPECT_FALSE(cache.Contains("a"));
  EXPECT_TRUE(cache.Contains("b"));
  cache.Clear();
  EXPECT_FALSE(cache.Get("b"));
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Calls, CountersAddUpUnderEveryObjective) {
  for (const std::string objective : {"hits", "bytes", "cost"}) {
    Cache cache = Open("budget=1MiB objective=" + objective);
    cache.Put("priced", "12345", {.cost = 12.5});
    cache.Put("plain", "123");
    cache.Put("bad", "", {.cost = -1});
    for (const char* key : {"priced", "priced", "plain", "absent"}) cache.Get(key);
    cache.Contains("priced");
    const Stats stats = cache.GetStats();
    EXPECT_EQ(stats.hits, 3U);
    EXPECT_EQ(stats.misses, 1U);
    EXPECT_EQ(stats.hit_bytes, 13U);
    EXPECT_EQ(stats.cost_saved, 26);
    EXPECT_EQ(stats.puts, 2U);
    EXPECT_EQ(stats.refusals, 1U);
    EXPECT_EQ(stats.evictions, 0U);
    EXPECT_EQ(stats.entries, 2U);
    EXPECT_EQ(stats.key_bytes, 11U);
    EXPECT_EQ(stats.value_bytes, 8U);
  }
}

TEST_P(Calls, KeysAndValuesMayBeEmptyOrHoldAnyBytes) {
  Cache cache = Open("budget=4MiB");
  std::map<std::string, std::string> stored = {{"", "the empty key"}, {"empty", ""}};
  for (size_t size = 1; size <= 40; ++size) stored[std::string(size, '\0')] = Noise(size, size);
  stored[Noise(1, kMaxKeySize)] = Noise(2, 1000);
  for (const auto& [key, value] : stored) ASSERT_EQ(cache.Put(key, value), Status::kOk);
  for (const auto& [key, value] : stored) {
    const Value found = cache.Get(key);
    ASSERT_TRUE(found);
    EXPECT_EQ(found.view(), value);
  }
}

TEST_P(Calls, KeysThatDifferInOneByteStayApartWhenEveryHashCollides) {
  Cache cache = Engine::Open(OptionsWith("budget=4MiB"), {}, /*hash_mask=*/0);
  std::vector<std::string> keys;
  for (size_t size = 1; size <= 45; ++size) {
    for (size_t at = 0; at < size; ++at) keys.emplace_back(size, 'k')[at] = 'x';
  }
  for (const std::string& key : keys) ASSERT_EQ(cache.Put(key, key), Status::kOk);
  for (size_t i = 0; i < keys.size(); i += 2) ASSERT_TRUE(cache.Erase(keys[i]));
  for (size_t i = 0; i < keys.size(); ++i) {
    ASSERT_EQ(cache.Get(keys[i]).view(), i % 2 == 0 ? "" : keys[i]);
  }
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Calls, AcceptedPutIsVisibleAtOnceEvenInAFullCache) {
  Cache cache = Open("budget=256KiB shards=4");
  for (uint64_t key = 0; key < 3000; ++key) {
    const std::string value = Noise(key, key % 700);
    ASSERT_EQ(cache.Put(Key(key), value, {.cost = key % 3}), Status::kOk);
    const auto check = [&] { EXPECT_EQ(cache.Get(Key(key)).view(), value); };
    ASSERT_TRUE(cache.Contains(Key(key)));
    if (key % 50 == 0) std::thread(check).join();
    check();
  }
}

TEST_P(Calls, RefusedPutSaysWhyAndTheOldValueIsGone) {
  Cache cache = Open("budget=256KiB");
  cache.Put("bystander", "stays");
  const auto overwrite = [&](std::string_view value, double cost) {
    cache.Put("key", "old");
    const Status status = cache.Put("key", value, {.cost = cost});
    EXPECT_FALSE(cache.Contains("key"));
    return status;
  };
  EXPECT_EQ(overwrite(Noise(1, 256 << 10), 1), Status::kValueTooLarge);
  EXPECT_EQ(overwrite("new", -1), Status::kBadCost);
  EXPECT_EQ(overwrite("new", std::numeric_limits<double>::infinity()), Status::kBadCost);
  EXPECT_EQ(overwrite("new", std::nan("")), Status::kBadCost);
  EXPECT_EQ(cache.Put(std::string(kMaxKeySize + 1, 'k'), "value"), Status::kKeyTooLarge);
  EXPECT_EQ(cache.GetStats().refusals, 5U);
  EXPECT_TRUE(cache.Contains("bystander"));
}

// One random call, checked against the latest value of each key.
void Step(Cache& cache, Random& random, std::map<std::string, std::string>& latest) {
  const std::string key = Key(random.Below(400));
  const uint64_t choice = random.Below(1000);
  if (choice < 450) {
    const std::string value = Noise(random(), random.Below(uint64_t{2} << random.Below(14)));
    const Status status = cache.Put(key, value, {.cost = random.Below(100)});
    ASSERT_TRUE(status == Status::kOk || status == Status::kPinned) << Describe(status);
    ASSERT_EQ(cache.Contains(key), status == Status::kOk);
    latest[key] = value;
  } else if (choice < 900) {
    const Value found = cache.Get(key);
    ASSERT_TRUE(!found || (latest.contains(key) && found.view() == latest[key]));
  } else if (choice < 999) {
    const bool present = cache.Contains(key);
    ASSERT_EQ(cache.Erase(key), present);
    latest.erase(key);
  } else {
    cache.Clear();
    latest.clear();
  }
}

TEST_P(Calls, BytesEqualARecountAfterAnyRandomCall) {
  for (const char* settings : {"budget=128KiB", "budget=256KiB shards=8 objective=bytes"}) {
    Cache cache = Open(settings);
    Random random(1);
    std::map<std::string, std::string> latest;
    std::vector<Value> pins(10);
    for (int step = 0; step < 3000; ++step) {
      ASSERT_NO_FATAL_FAILURE(Step(cache, random, latest)) << "step " << step;
      if (step % 10 == 0) pins[random.Below(pins.size())] = cache.Get(Key(random.Below(400)));
      ASSERT_TRUE(Sound(cache)) << "step " << step;
    }
    EXPECT_GT(cache.GetStats().evictions, 0U);
  }
}

TEST_P(Calls, HitAllocatesNothing) {
  Cache cache = Open("budget=1MiB");
  cache.Put("key", "value");
  std::vector<Value> pins(100);
  const AllocationProbe probe;
  for (Value& pin : pins) pin = cache.Get("key");
  EXPECT_EQ(probe.allocations(), 0U);
  EXPECT_EQ(pins.back().view(), "value");
}

TEST(DefaultPolicy, HitTakesNoLock) {
  Cache cache({.budget = 256 << 20});
  cache.Put("key", "value");
  std::vector<Value> pins(100);
  LockAll(Engine::Of(cache));
  for (int i = 0; i < 10'000; ++i) pins[i % pins.size()] = cache.Get("key");
  UnlockAll(Engine::Of(cache));
  EXPECT_EQ(cache.GetStats().hits, 10'000U);
}

TEST(CacheObject, MovesWithItsContents) {
  Cache first("budget=1MiB");
  first.Put("key", "value");
  Cache second("budget=2MiB");
  second = std::move(first);
  EXPECT_EQ(second.Get("key").view(), "value");
  EXPECT_EQ(second.options().ToString(), "budget=1MiB shards=2");
}

}  // namespace
}  // namespace pannier
