// Reading and changing a lifetime, and puts that keep one.

#include <thread>

#include "engine/features.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Touching);
PANNIER_TEST_EVERY_POLICY(Keeping);

TEST_P(Touching, LengthensShortensAndRemovesALifetime) {
  Cache cache = Open("budget=1MiB clock=manual");
  EXPECT_EQ(cache.Touch("key", 1s), Status::kMiss);
  EXPECT_EQ(cache.GetTtl("key"), std::nullopt);
  cache.Put("key", "value", {.ttl = 10s});
  cache.AdvanceClock(4s);
  EXPECT_EQ(cache.GetTtl("key"), 6s);
  for (const std::chrono::milliseconds ttl : {3'600'000ms, kForever, 2000ms}) {
    EXPECT_EQ(cache.Touch("key", ttl), Status::kOk);
    EXPECT_EQ(cache.GetTtl("key"), ttl);
    EXPECT_TRUE(Sound(cache));
  }
  cache.AdvanceClock(2s - 1ns);
  EXPECT_EQ(cache.GetTtl("key"), 1ms);
  cache.AdvanceClock(1ns);
  EXPECT_EQ(cache.Touch("key", 1h), Status::kMiss);
  cache.Maintain();
  const Stats stats = cache.GetStats();
  EXPECT_EQ(stats.expirations, 1U);
  EXPECT_EQ(stats.hits + stats.misses, 0U);
}

TEST_P(Touching, FirstLifetimeLeavesValueTagsCostTokenAndPinsAsTheyWere) {
  int events = 0;
  Cache cache(OptionsWith("budget=1MiB clock=manual compression=lz4"),
              {.call = [&](const Event&) { ++events; }, .kinds = Event::kPut | Event::kRemoval});
  const std::string text = Text(1, 20'000);
  cache.Put("key", text, {.cost = 7, .tags = {"tag"}});
  const uint64_t token = cache.GetWithToken("key").token;
  const StoredValue pin = cache.GetStored("key");
  const std::string pinned(pin.bytes.view());
  ASSERT_EQ(cache.Touch("key", 5s), Status::kOk);
  EXPECT_EQ(events, 1);
  EXPECT_EQ(pin.bytes.view(), pinned);
  EXPECT_EQ(cache.GetWithToken("key").token, token);
  cache.ForEach([&](const EntryView& entry) {
    EXPECT_TRUE(entry.value == text && entry.cost == 7 && entry.ttl == 5s);
    return true;
  });
  EXPECT_TRUE(Sound(cache));
  cache.EraseTag("tag");
  EXPECT_FALSE(cache.Contains("key"));
}

TEST_P(Touching, ObjectGetsALifetimeAndIsDeletedOnceItEnds) {
  Cache cache = Open("budget=1MiB clock=manual");
  std::atomic<int> deletions = 0;
  cache.PutObject("key", Counted(deletions, 700'000));
  EXPECT_EQ(cache.GetTtl("key"), kForever);
  EXPECT_EQ(cache.Touch("key", 1s), Status::kOk);
  EXPECT_EQ(deletions, 0);
  cache.AdvanceClock(1s);
  cache.Maintain();
  EXPECT_EQ(deletions, 1);
}

TEST_P(Touching, StartsTheIdleTimeAgainAndZeroEndsTheEntry) {
  Cache cache = Open("budget=1MiB clock=manual idle=10s");
  cache.Put("key", "value");
  cache.AdvanceClock(9s);
  EXPECT_EQ(cache.GetTtl("key"), 1s);
  EXPECT_EQ(cache.Touch("key", 1h), Status::kOk);
  EXPECT_EQ(cache.GetTtl("key"), 10s);
  EXPECT_EQ(cache.Touch("key", 0s), Status::kOk);
  EXPECT_FALSE(cache.Contains("key"));
}

TEST_P(Touching, ValueThatCannotBeCopiedDoesNotOutliveItsLifetime) {
  Cache cache = Open("budget=1MiB");
  cache.Put("small", "value");
  ASSERT_EQ(cache.Put("large", std::string(600'000, 'v')), Status::kOk);
  EXPECT_EQ(ErrorOf([&] { cache.GetWithToken("large"); }), Status::kValueTooLarge);
  EXPECT_TRUE(cache.Contains("large"));
  EXPECT_EQ(cache.Touch("large", 1s), Status::kValueTooLarge);
  EXPECT_FALSE(cache.Contains("large"));
  EXPECT_TRUE(cache.Contains("small"));
}

TEST_P(Touching, EveryEntryOfAFullCacheExpiresOnTime) {
  Cache cache = Open("budget=1MiB clock=manual");
  const uint64_t keys = FillUntilEviction(cache, 300);
  for (uint64_t key = 0; key < keys; ++key) cache.Touch(Key(key), 1s);
  EXPECT_GT(cache.GetStats().entries, keys * 3 / 4);
  EXPECT_TRUE(Sound(cache));
  cache.AdvanceClock(1s);
  cache.Maintain();
  EXPECT_EQ(cache.GetStats().entries, 0U);
}

TEST_P(Keeping, PutKeepsTheLifetimeOrTheTagsAsAsked) {
  Cache cache = Open("budget=1MiB clock=manual ttl=1h");
  cache.Put("key", "1", {.ttl = 10s, .tags = {"old"}, .keep_ttl = true, .keep_tags = true});
  cache.AdvanceClock(4s);
  cache.Put("key", "2", {.ttl = 1min, .keep_ttl = true});
  EXPECT_EQ(cache.GetTtl("key"), 6s);
  cache.EraseTag("old");
  EXPECT_EQ(cache.Get("key").view(), "2");

  for (const char* erased : {"first", "second"}) {
    cache.Put("key", "3", {.ttl = kForever, .tags = {"first"}});
    cache.Put("key", "4", {.tags = {"second"}, .keep_ttl = true, .keep_tags = true});
    EXPECT_EQ(cache.GetTtl("key"), kForever);
    cache.Put("key", "5", {.keep_tags = true});
    EXPECT_EQ(cache.GetTtl("key"), 1h);
    cache.EraseTag(erased);
    EXPECT_FALSE(cache.Contains("key"));
  }
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Keeping, ObjectsAndReservationsKeepThemToo) {
  Cache cache = Open("budget=1MiB clock=manual");
  const PutOptions keep = {.keep_ttl = true, .keep_tags = true};
  std::atomic<int> deletions = 0;
  cache.Put("key", "1", {.ttl = 10s, .tags = {"tag"}});
  cache.PutObject("key", Counted(deletions), keep);
  Reservation room = cache.Reserve("key", 1, keep);
  cache.AdvanceClock(4s);
  room.bytes()[0] = '3';
  EXPECT_EQ(room.Commit(), Status::kOk);
  EXPECT_EQ(cache.GetTtl("key"), 6s);
  cache.EraseTag("tag");
  EXPECT_FALSE(cache.Contains("key"));
}

TEST(TouchingUnderLru, OldestEntryOfAFullCacheIsNotEvictedForItsOwnCopy) {
  Cache cache("budget=1MiB policy=lru shards=1");
  for (uint64_t key = 0; key < 10; ++key) cache.Put(Key(key), std::string(100'000, 'v'));
  EXPECT_EQ(cache.Touch(Key(0), 1h), Status::kOk);
  EXPECT_EQ(cache.GetStats().evictions, 1U);
}

TEST(KeepingUnderLru, LifetimeIsKeptThoughThePutEvictsItsOwnOldValue) {
  Cache cache("budget=1MiB clock=manual policy=lru shards=1");
  cache.Put("key", "old", {.ttl = 1s, .tags = {"tag"}});
  for (uint64_t key = 0; key < 9; ++key) cache.Put(Key(key), std::string(100'000, 'v'));
  ASSERT_TRUE(cache.Contains("key"));
  EXPECT_EQ(cache.Put("key", std::string(300'000, 'n'), {.keep_ttl = true, .keep_tags = true}),
            Status::kOk);
  EXPECT_EQ(cache.GetTtl("key"), 1s);
  cache.EraseTag("tag");
  EXPECT_FALSE(cache.Contains("key"));
}

TEST_P(Keeping, TouchIsNeverUndoneByAPutThatKeepsTheLifetime) {
  Cache cache = Open("budget=1MiB clock=manual");
  cache.Put("key", "0");
  std::atomic<bool> done = false;
  InParallel(3, [&](size_t thread) {
    while (thread == 1 && !done) cache.Put("key", "0", {.keep_ttl = true});
    while (thread == 2 && !done) cache.Increment("key");
    for (int i = 1; thread == 0 && i <= 3000; ++i) {
      EXPECT_EQ(cache.Touch("key", i * 1s), Status::kOk);
      if (i % 1000 == 0) std::this_thread::yield();
      EXPECT_EQ(cache.GetTtl("key"), i * 1s);
    }
    done = true;
  });
  EXPECT_TRUE(Sound(cache));
}

}  // namespace
}  // namespace pannier
