// Live objects: who deletes them and when, and the typed front.

#include <memory>
#include <optional>

#include "engine/allocation_probe.h"
#include "engine/features.h"
#include "pannier/object_cache.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Objects);

TEST_P(Objects, ObjectIsChargedItsDeclaredSizeAndDeletedAsItLeaves) {
  std::atomic<int> deletions = 0;
  {
    Cache cache = Open("budget=1MiB");
    for (uint64_t key = 0; key < 30; ++key) {
      ASSERT_EQ(cache.PutObject(Key(key), Counted(deletions, 100'000)), Status::kOk);
      const int deleted = deletions;
      ASSERT_EQ(cache.GetStats().entries + deleted, key + 1);
    }
    EXPECT_EQ(cache.GetStats().value_bytes, 1'000'000U);
    EXPECT_TRUE(cache.Get(Key(29)).data() == static_cast<void*>(&deletions));
    EXPECT_EQ(cache.Get(Key(29)).size(), 0U);
    cache.Put(Key(29), "bytes");
    EXPECT_EQ(deletions, 21);
    EXPECT_TRUE(Sound(cache));
  }
  EXPECT_EQ(deletions, 30);
}

TEST_P(Objects, RefusedObjectIsDeletedAtOnce) {
  std::atomic<int> deletions = 0;
  Cache cache = Open("budget=1MiB");
  cache.Put("key", "value");
  EXPECT_EQ(cache.PutObject("key", Counted(deletions), {.if_absent = true}), Status::kConflict);
  EXPECT_EQ(cache.PutObject("key", Counted(deletions), {.if_value = "other"}), Status::kConflict);
  EXPECT_EQ(cache.PutObject("key", Counted(deletions, UINT64_MAX)), Status::kValueTooLarge);
  EXPECT_EQ(deletions, 3);
  EXPECT_EQ(cache.PutObject("key", {}), Status::kOk);
  EXPECT_TRUE(cache.Erase("key"));
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Objects, PinnedObjectLivesUntilItsLastPinIsReleased) {
  std::atomic<int> deletions = 0;
  std::optional<Cache> cache = Open("budget=1MiB");
  cache->PutObject("key", Counted(deletions, 100'000));
  Value first = cache->Get("key");
  Value second = first.Share();
  cache->Erase("key");
  EXPECT_GE(cache->GetStats().pinned_bytes, 100'000U);
  cache.reset();
  Value third = second.Share();
  first.Reset();
  second.Reset();
  EXPECT_EQ(deletions, 0);
  third.Reset();
  EXPECT_EQ(deletions, 1);
}

TEST_P(Objects, LoadedObjectThatIsNotStoredLivesAsLongAsItsCallersHoldIt) {
  std::atomic<int> deletions = 0;
  Cache cache = Open("budget=1MiB");
  Claim load = cache.GetOrClaim("key");
  Claim waiter = cache.GetOrClaim("key");
  cache.Erase("key");
  EXPECT_EQ(load.Complete(Counted(deletions)), Status::kConflict);
  load.value().Reset();
  ASSERT_TRUE(waiter.Wait());
  EXPECT_TRUE(waiter.value().data() == static_cast<void*>(&deletions));
  EXPECT_EQ(deletions, 0);
  waiter.value().Reset();
  EXPECT_EQ(deletions, 1);
}

TEST_P(Objects, ObjectIsDeletedOnceWhicheverAllocationFails) {
  const PutOptions options = {.ttl = 1h, .tags = {"tag"}};
  bool failed = true;
  for (size_t failing = 0; failed; ++failing) {
    std::atomic<int> deletions = 0;
    Cache cache = Open("budget=1MiB");
    Claim load = cache.GetOrClaim("loaded");
    {
      const AllocationProbe probe(failing);
      cache.PutObject("put", Counted(deletions), options);
      load.Complete(Counted(deletions), options);
      failed = probe.has_failed();
    }
    load.value().Reset();
    cache.Clear();
    EXPECT_EQ(deletions, 2) << failing;
    EXPECT_TRUE(Sound(cache)) << failing;
  }
}

using Numbers = std::vector<int>;

Sized<Numbers> Repeat(int number, size_t times) {
  return {std::make_unique<Numbers>(times, number), times * sizeof(int)};
}

TEST_P(Objects, TypedFrontPutsLoadsVisitsAndErases) {
  ObjectCache<Numbers> cache(OptionsWith("budget=1MiB clock=manual"));
  EXPECT_FALSE(cache.Get("put"));
  EXPECT_EQ(cache.Put("put", Repeat(1, 100)), Status::kOk);
  EXPECT_EQ(cache.GetOrLoad("loaded", [] { return Repeat(2, 50); })->front(), 2);
  cache.GetOrLoad("brief", [](PutOptions& options) {
    options.ttl = 1s;
    return Repeat(4, 1);
  });
  EXPECT_FALSE(cache.GetOrLoad("none", [] { return Sized<Numbers>{.size = 0}; }));
  cache.AdvanceClock(1s);
  cache.Maintain();
  EXPECT_EQ(cache.GetStats().value_bytes, 150 * sizeof(int));

  int sum = 0;
  cache.ForEach([&](std::string_view /*key*/, const Numbers& numbers) {
    sum += numbers.front();
    return true;
  });
  EXPECT_EQ(sum, 3);
  const Pinned<Numbers> pinned = cache.Get("put");
  EXPECT_EQ(cache.EraseIf([](std::string_view /*key*/, const Numbers& all) { return all[0] == 1; }),
            1U);
  EXPECT_EQ(*pinned, Numbers(100, 1));
}

}  // namespace
}  // namespace pannier
