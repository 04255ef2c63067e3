// The promise that a pinned value stays valid, and is charged until it is released.

#include <thread>

#include "engine/allocation_probe.h"
#include "engine/every_policy.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Pins);

// Fills the cache with other keys until `key` has been evicted.
void Evict(Cache& cache, std::string_view key) {
  for (uint64_t other = 0; cache.Contains(key); ++other) {
    ASSERT_LT(other, 100'000U);
    for (int use = 0; use < 3; ++use) Request(cache, other, 30'000, 100);
  }
}

TEST_P(Pins, PinnedValueSurvivesWhateverRemovesIt) {
  const std::string value = Noise(1, 40'000);
  const std::vector<std::function<void(Cache&)>> removals = {
      [](Cache& cache) { cache.Put("key", "other"); }, [](Cache& cache) { cache.Erase("key"); },
      [](Cache& cache) { Evict(cache, "key"); }, [](Cache& cache) { cache.Clear(); }};
  // One pin has a slot in the thread's state. Of twenty, most are counted in the entry.
  for (const size_t count : {1, 20}) {
    for (const auto& remove : removals) {
      Cache cache = Open("budget=256KiB");
      cache.Put("key", value);
      std::vector<Value> pins(count);
      for (Value& pin : pins) pin = cache.Get("key");
      remove(cache);
      for (uint64_t key = 0; key < 20; ++key) cache.Put(Key(key), Noise(2, value.size()));
      for (Value& pin : pins) {
        ASSERT_GE(cache.GetStats().pinned_bytes, value.size());
        ASSERT_TRUE(pin.view() == value);
        pin.Reset();
      }
      EXPECT_EQ(cache.GetStats().pinned_bytes, 0U);
      EXPECT_TRUE(Sound(cache));
    }
  }
}

TEST_P(Pins, PinnedValueSurvivesCloseAndIsFreedByAnyThread) {
  // Two of these fit even where they are rounded up to pages of 64 KiB.
  const std::string value = Noise(1, 160 << 10);
  std::vector<Value> pins(20);
  const int64_t heap_before = HeapInUse();
  {
    Cache cache = Open("budget=512KiB");
    cache.Put("first", value);
    cache.Put("second", value);
    for (size_t i = 0; i < pins.size(); ++i) pins[i] = cache.Get(i < 10 ? "first" : "second");
  }
  InParallel(pins.size(), [&](size_t i) {
    EXPECT_TRUE(pins[i].view() == value);
    pins[i].Reset();
  });
  EXPECT_LT(HeapInUse() - heap_before, 100 << 10);
}

TEST_P(Pins, PinningTheWholeBudgetRefusesPutsUntilRelease) {
  Cache cache = Open("budget=1MiB");
  std::vector<Value> pins;
  Status status = Status::kOk;
  while ((status = cache.Put(Key(pins.size()), Noise(pins.size(), 10'000))) == Status::kOk) {
    pins.push_back(cache.Get(Key(pins.size())));
    ASSERT_LE(pins.size(), 104U);
  }
  EXPECT_EQ(status, Status::kPinned);
  EXPECT_GT(cache.GetStats().pinned_bytes, (1U << 20) * 9 / 10);
  EXPECT_TRUE(Sound(cache));
  std::thread([&] { EXPECT_EQ(cache.Put("late", Noise(0, 20'000)), Status::kPinned); }).join();
  for (size_t key = 0; key < pins.size(); ++key)
    ASSERT_TRUE(pins[key].view() == Noise(key, 10'000));

  pins.clear();
  EXPECT_EQ(cache.Put("large", Noise(0, 600'000)), Status::kOk);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Pins, PutThatPinsRuleOutEvictsNobody) {
  Cache cache = Open("budget=1MiB");
  cache.Put("held", Noise(1, 600'000));
  const Value held = cache.Get("held");
  cache.Erase("held");
  cache.Put("bystander", "stays");
  EXPECT_EQ(cache.Put("large", Noise(2, 600'000)), Status::kPinned);
  EXPECT_TRUE(cache.Contains("bystander"));
}

TEST_P(Pins, OneLongHeldPinHoldsBackNoOtherMemory) {
  Cache cache = Open("budget=256KiB");
  cache.Put("held", "for long");
  const Value held = cache.Get("held");
  cache.Erase("held");
  for (uint64_t key = 0; key < 5000; ++key) Request(cache, key, 1000);
  const Stats stats = cache.GetStats();
  EXPECT_LT(stats.pinned_bytes, 256U);
  EXPECT_GT(stats.value_bytes, stats.budget / 2);
  EXPECT_EQ(held.view(), "for long");
}

TEST_P(Pins, OneThreadMayHold100000) {
  Cache cache = Open("budget=4MiB");
  for (uint64_t key = 0; key < 1000; ++key) cache.Put(Key(key), Key(key));
  std::vector<Value> pins(100'000);
  for (size_t i = 0; i < pins.size(); ++i) pins[i] = cache.Get(Key(i % 1000));
  cache.Clear();
  EXPECT_TRUE(Sound(cache));
  for (size_t i = 0; i < pins.size(); ++i) ASSERT_EQ(pins[i].view(), Key(i % 1000));
  pins.clear();
  EXPECT_EQ(cache.GetStats().pinned_bytes, 0U);
}

}  // namespace
}  // namespace pannier
