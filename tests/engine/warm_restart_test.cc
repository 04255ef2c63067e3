#include <atomic>
#include <fstream>
#include <system_error>

#include "base/random.h"
#include "engine/every_policy.h"
#include "format/moment.h"
#include "replay/scratch_file.h"

namespace pannier {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

PANNIER_TEST_EVERY_POLICY(WarmRestart);

TEST_P(WarmRestart, KeepsValuesCostsAndTagsWhateverTheCompression) {
  const ScratchFile file("");
  const std::string text(5000, 't');
  for (const char* from : {"none", "lz4"}) {
    Cache saved = Open(std::string("budget=1MiB objective=hits compression=") + from);
    saved.Put("text", text, {.cost = 12.5, .tags = {"a", "b"}});
    saved.Put("", Noise(1, 300));
    saved.PutObject("object", {.pointer = &saved, .size = 100});
    EXPECT_EQ(saved.Save(file.path()), 2U);
    for (const char* to : {"none", "lz4"}) {
      Cache cache = Open(std::string("budget=1MiB compression=") + to);
      EXPECT_EQ(cache.Load(file.path()), 2U);
      EXPECT_EQ(cache.Get("text").view(), text);
      EXPECT_EQ(cache.Get("").view(), Noise(1, 300));
      EXPECT_EQ(cache.GetStats().cost_saved, 13.5);
      cache.EraseTag("b");
      EXPECT_FALSE(cache.Contains("text"));
      EXPECT_TRUE(Sound(cache));
    }
  }
}

TEST_P(WarmRestart, SmallerCacheLoadsTheMostValuable) {
  const ScratchFile file("");
  Cache saved = Open("budget=1MiB shards=1");
  // Every policy prefers these: they are the smallest, and the most and the last used.
  const auto is_valuable = [](uint64_t key) { return key % 10 == 0; };
  for (uint64_t key = 0; key < 200; ++key) Request(saved, key, is_valuable(key) ? 900 : 1000);
  for (int use = 0; use < 5; ++use) {
    for (uint64_t key = 0; key < 200; key += 10) saved.Get(Key(key));
  }
  saved.Save(file.path());

  Cache cache = Open("budget=80KiB");
  EXPECT_LT(cache.Load(file.path()), 80U);
  for (uint64_t key = 0; key < 200; key += 10) EXPECT_TRUE(cache.Contains(Key(key))) << key;
}

TEST_P(WarmRestart, KeyThatHasAValueKeepsIt) {
  const ScratchFile file("");
  Cache cache = Open("budget=1MiB");
  cache.Put("key", "saved");
  cache.Save(file.path());
  cache.Put("key", "live");
  EXPECT_EQ(cache.Load(file.path()), 0U);
  EXPECT_EQ(cache.Get("key").view(), "live");
}

TEST_P(WarmRestart, KeyThatIsBeingLoadedGetsTheLoadersValue) {
  const ScratchFile file("");
  Cache cache = Open("budget=1MiB");
  cache.Put("key", "saved");
  cache.Save(file.path());
  for (const bool as_working_set : {false, cache.options().policy == "static"}) {
    cache.Clear();
    Claim load = cache.GetOrClaim("key");
    as_working_set ? void(cache.SetWorkingSet(file.path())) : void(cache.Load(file.path()));
    EXPECT_EQ(load.Complete("current"), Status::kOk);
    EXPECT_EQ(cache.Get("key").view(), "current");
  }
}

TEST_P(WarmRestart, DowntimeCountsAgainstLifetimesAndIdleTimes) {
  const ScratchFile file("");
  Cache saved = Open("budget=1MiB clock=manual idle=100s");
  saved.Put("short", "", {.ttl = seconds(30)});
  saved.Put("long", "", {.ttl = seconds(31)});
  saved.Put("idle", "");
  saved.AdvanceClock(seconds(10));
  saved.Save(file.path());

  // With or without an idle time of its own, and exactly at the first deadline.
  for (const std::string idle : {"idle=100s", "idle=1h", ""}) {
    Cache cache = Open("budget=1MiB clock=manual " + idle);
    cache.AdvanceClock(seconds(30));
    EXPECT_EQ(cache.Load(file.path()), 2U);
    EXPECT_FALSE(cache.Contains("short"));
    cache.AdvanceClock(milliseconds(999));
    EXPECT_TRUE(cache.Contains("long"));
    cache.AdvanceClock(milliseconds(1));
    EXPECT_FALSE(cache.Contains("long"));
    cache.AdvanceClock(seconds(68));
    EXPECT_TRUE(cache.Contains("idle"));
    cache.AdvanceClock(seconds(1));
    EXPECT_FALSE(cache.Contains("idle")) << idle;
  }
}

TEST(WarmRestartTime, WallClockThatJumpsLengthensNothing) {
  const Moment saved = {.wall_ms = 1'000'000, .monotonic = 50 * kSecond, .time_base = 7};
  // While the machine stays up, the wall clock is not asked.
  EXPECT_EQ(TimeBetween(saved, {0, 60 * kSecond, 7}), 10 * kSecond);
  EXPECT_EQ(TimeBetween(saved, {9'000'000, 60 * kSecond, 7}), 10 * kSecond);
  EXPECT_EQ(TimeBetween(saved, {1'020'000, 5 * kSecond, 8}), 20 * kSecond);
  // After a restart, one that went back leaves the time unknown.
  EXPECT_EQ(TimeBetween(saved, {999'999, 5 * kSecond, 8}), kNever);
}

TEST(WarmRestartFile, MissingOrDamagedFileChangesNothing) {
  const ScratchFile file("");
  Cache cache("budget=1MiB");
  for (uint64_t key = 0; key < 300; ++key) cache.Put(Key(key), Noise(key, 1000));
  cache.Save(file.path());
  cache.Clear();
  std::fstream(file.path()).seekp(1000) << "damage";
  EXPECT_THROW(cache.Load(file.path()), Error);
  EXPECT_THROW(cache.Load(file.path() + ".missing"), std::system_error);
  EXPECT_THROW(cache.Save(file.path() + "/not/a/folder"), std::system_error);
  EXPECT_EQ(cache.GetStats().entries, 0U);
}

TEST(WarmRestartFile, SavingAndLoadingGoOnBesideWrites) {
  const ScratchFile file("");
  Cache cache("budget=256KiB shards=4");
  std::atomic<bool> done = false;
  InParallel(3, [&](size_t thread) {
    Random random(thread);
    for (int round = 0; thread == 0 && round < 5; ++round) {
      cache.Save(file.path());
      cache.Load(file.path());
    }
    if (thread == 0) done = true;
    while (!done) {
      const uint64_t key = random.Below(2000);
      const Value value = cache.Get(Key(key));
      EXPECT_TRUE(!value || value.view() == Noise(key, 200));
      value ? void(cache.Erase(Key(key))) : void(cache.Put(Key(key), Noise(key, 200)));
    }
  });
  EXPECT_TRUE(Sound(cache));
}

}  // namespace
}  // namespace pannier
