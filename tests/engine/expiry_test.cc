// Lifetimes and idle expiry, and how the memory of expired entries comes back.

#include <ctime>
#include <latch>
#include <map>

#include "base/random.h"
#include "engine/features.h"

namespace {

// Added to what this thread reads from the system's clocks.
thread_local time_t wall_clock_skew = 0;
thread_local time_t monotonic_skew = 0;
thread_local time_t time_asleep = 0;

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
extern "C" {
int __real_clock_gettime(clockid_t clock, timespec* time);

int __wrap_clock_gettime(clockid_t clock, timespec* time) {
  const int result = __real_clock_gettime(clock, time);
  const bool wall = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE;
  time->tv_sec += wall ? wall_clock_skew : monotonic_skew;
  if (wall || clock == CLOCK_BOOTTIME) time->tv_sec += time_asleep;
  return result;
}
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Expiry);

constexpr std::chrono::years kCentury(100);

TEST_P(Expiry, LifetimeOfAMillisecondEndsExactlyAtItsDeadlineDespiteHits) {
  Cache cache = Open("budget=1MiB clock=manual");
  cache.AdvanceClock(123ns);
  cache.Put("key", "value", {.ttl = 1ms});
  cache.AdvanceClock(1ms - 1ns);
  cache.Maintain();
  EXPECT_TRUE(cache.Get("key"));
  cache.AdvanceClock(1ns);
  EXPECT_FALSE(cache.Contains("key"));
  EXPECT_FALSE(cache.Get("key"));
  const Stats stats = cache.GetStats();
  EXPECT_EQ(stats.expirations, 1U);
  EXPECT_EQ(stats.entries, 0U);
}

TEST_P(Expiry, LongestLifetimesDoNotWrapAround) {
  Cache cache = Open("budget=1MiB clock=manual ttl=1s");
  cache.AdvanceClock(kCentury);
  cache.Put("forever", "", {.ttl = kForever});
  cache.Put("nearly", "", {.ttl = kForever - 1ms});
  cache.Put("past the clock's end", "", {.ttl = 5 * kCentury});
  cache.Put("century", "", {.ttl = kCentury});
  cache.ForEach([](const EntryView& entry) {
    EXPECT_EQ(entry.ttl, entry.key == "century" ? kCentury : kForever) << entry.key;
    return true;
  });
  cache.AdvanceClock(kCentury - 1ns);
  EXPECT_TRUE(cache.Contains("century"));
  for (int i = 0; i < 3; ++i) cache.AdvanceClock(std::chrono::nanoseconds::max());
  cache.Maintain();
  EXPECT_FALSE(cache.Contains("century"));
  EXPECT_EQ(cache.GetStats().entries, 3U);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Expiry, EachPutSetsTheLifetimeAnew) {
  Cache cache = Open("budget=1MiB clock=manual ttl=10s");
  cache.Put("usual", "");
  for (const char* key : {"shorter", "longer", "usual again"}) cache.Put(key, "", {.ttl = 5s});
  cache.Put("shorter", "", {.ttl = 1s});
  cache.Put("longer", "", {.ttl = 20s});
  cache.Put("usual again", "");
  cache.AdvanceClock(1s);
  EXPECT_FALSE(cache.Contains("shorter"));
  cache.AdvanceClock(9s - 1ns);
  cache.Maintain();
  EXPECT_EQ(cache.GetStats().entries, 3U);
  cache.AdvanceClock(1ns);
  cache.Maintain();
  EXPECT_EQ(cache.GetStats().entries, 1U);
  EXPECT_TRUE(cache.Contains("longer"));
}

TEST_P(Expiry, LifetimeThatIsOverIsRefusedAndTheOldValueIsGone) {
  Cache cache = Open("budget=1MiB");
  for (const auto ttl : {0ms, -1ms, std::chrono::milliseconds::min()}) {
    cache.Put("key", "old");
    EXPECT_EQ(cache.Put("key", "new", {.ttl = ttl}), Status::kExpired);
    EXPECT_FALSE(cache.Contains("key"));
  }
}

TEST_P(Expiry, HitsPutOffIdleExpiryButNotTheDeadline) {
  Cache cache = Open("budget=1MiB clock=manual idle=10s ttl=25s");
  for (const char* key : {"used", "peeked at"}) cache.Put(key, "");
  for (int round = 0; round < 2; ++round) {
    cache.AdvanceClock(9s);
    EXPECT_TRUE(cache.Get("used"));
    cache.ForEach([](const EntryView& /*entry*/) { return true; });
    EXPECT_EQ(cache.Contains("peeked at"), round == 0);
    cache.Maintain();
  }
  EXPECT_EQ(cache.GetStats().entries, 1U);
  cache.AdvanceClock(7s - 1ns);
  EXPECT_TRUE(cache.Get("used"));
  cache.AdvanceClock(1ns);
  EXPECT_FALSE(cache.Get("used"));
}

TEST_P(Expiry, StaleHitDoesNotReviveAnIdleEntry) {
  Cache cache = Open("budget=1MiB clock=manual idle=1s stale_while_revalidate=1h");
  cache.Put("key", "old");
  cache.AdvanceClock(1s);
  EXPECT_EQ(cache.GetOrClaim("key").value().view(), "old");
  EXPECT_FALSE(cache.Get("key"));
}

TEST_P(Expiry, LifetimeFollowsMonotonicTimeWhateverTheWallClockDoes) {
  Cache cache = Open("budget=1MiB ttl=1h");
  cache.Put("key", "value");
  wall_clock_skew = 86'400;
  monotonic_skew = 3000;
  EXPECT_TRUE(cache.Get("key"));
  wall_clock_skew = -86'400;
  monotonic_skew = 3600;
  EXPECT_FALSE(cache.Get("key"));
  wall_clock_skew = monotonic_skew = 0;
}

TEST(SystemClock, LifetimesAndIdleTimesRunOnWhileTheMachineSleeps) {
  Cache cache("budget=1MiB");
  Cache idling("budget=1MiB idle=90m");
  cache.Put("minute", "", {.ttl = 1min});
  cache.Put("day", "", {.ttl = 24h});
  idling.Put("key", "");
  time_asleep = 3600;
  EXPECT_FALSE(cache.Get("minute"));
  EXPECT_LE(cache.GetTtl("day"), 23h);
  EXPECT_TRUE(idling.Get("key"));
  EXPECT_GT(idling.GetTtl("key"), 89min);
  time_asleep = 86'400;
  cache.Maintain();
  EXPECT_EQ(cache.GetStats().entries, 0U);
  EXPECT_FALSE(idling.Get("key"));
  time_asleep = 0;
}

TEST(SystemClock, CannotBeAdvancedAndAManualOneCannotGoBack) {
  EXPECT_THROW(Cache("budget=1MiB").AdvanceClock(1s), std::invalid_argument);
  EXPECT_THROW(Cache("budget=1MiB clock=manual").AdvanceClock(-1ns), std::invalid_argument);
}

TEST_P(Expiry, ExpiredEntriesGiveWayBeforeLiveOnes) {
  Cache cache = Open("budget=1MiB shards=8 clock=manual");
  const std::string value(4000, 'v');
  // Any policy would rather keep those that expire: they are newer, dearer and more used.
  for (uint64_t key = 0; key < 100; ++key) cache.Put(Key(key), value);
  for (uint64_t key = 100; key < 200; ++key) {
    cache.Put(Key(key), value, {.cost = 1000, .ttl = 1s});
    cache.Get(Key(key));
  }
  cache.AdvanceClock(1s);
  EXPECT_EQ(cache.Put("large", std::string(300'000, 'v')), Status::kOk);
  for (uint64_t key = 200; key < 230; ++key) cache.Put(Key(key), value);
  EXPECT_EQ(cache.GetStats().evictions, 0U);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Expiry, PutsToOneKeyFreeTheExpiredEntriesOfEveryShard) {
  Cache cache = Open("budget=1MiB shards=4 clock=manual");
  for (uint64_t key = 0; key < 100; ++key) cache.Put(Key(key), "", {.ttl = 1s});
  cache.AdvanceClock(1s);
  for (int i = 0; i < 400; ++i) cache.Put("busy", "");
  EXPECT_EQ(cache.GetStats().entries, 1U);
}

TEST_P(Expiry, MaintenanceFreesTheEntriesOfAnIdleCache) {
  const Watchdog watchdog;
  constexpr int kEntries = 100;
  std::latch removed(kEntries);
  Cache cache(OptionsWith("budget=1MiB clock=manual ttl=1s maintenance=1ms"),
              {[&](const Event& /*event*/) { removed.count_down(); }, Event::kRemoval});
  for (uint64_t key = 0; key < kEntries; ++key) cache.Put(Key(key), "value");
  cache.AdvanceClock(1s);
  removed.wait();
  EXPECT_EQ(cache.GetStats().value_bytes, 0U);
}

TEST(Maintenance, ClosingDoesNotWaitForTheNextRound) {
  const Watchdog watchdog;
  Cache cache({.budget = 1 << 20, .maintenance = kForever});
  EXPECT_EQ(cache.Put("key", "value"), Status::kOk);
}

TEST(Maintenance, TimersOfEmptyShardsTakeNoRoom) {
  Cache cache("budget=512KiB policy=lru shards=64 clock=manual ttl=1s");
  const uint64_t room = (512 << 10) - cache.GetStats().bytes;
  for (uint64_t key = 0; key < 300; ++key) ASSERT_EQ(cache.Put(Key(key), ""), Status::kOk);
  EXPECT_EQ(cache.Put("large", std::string(room * 3 / 4, 'v')), Status::kOk);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Expiry, RandomLifetimesAgreeWithAModel) {
  Cache cache = Open("budget=1MiB clock=manual idle=3s");
  struct Times {
    std::chrono::milliseconds deadline, last_use;
  };
  std::map<std::string, Times> model;
  std::chrono::milliseconds now = 0ms;
  Random random(1);
  for (int step = 0; step < 2000; ++step) {
    const std::string key = Key(random.Below(40));
    const std::chrono::milliseconds span(1 + random.Below(uint64_t{1} << random.Below(15)));
    if (step % 3 == 0) {
      cache.Put(key, "", {.ttl = span});
      model[key] = {now + span, now};
    } else if (step % 3 == 1) {
      ASSERT_EQ(static_cast<bool>(cache.Get(key)), model.contains(key)) << step;
      if (model.contains(key)) model[key].last_use = now;
    } else {
      now += span / 16;
      cache.AdvanceClock(span / 16);
      std::erase_if(model, [&](const auto& entry) {
        return std::min(entry.second.deadline, entry.second.last_use + 3s) <= now;
      });
    }
    if (step % 50 != 0) continue;
    cache.Maintain();
    ASSERT_EQ(cache.GetStats().entries, model.size()) << step;
    ASSERT_TRUE(Sound(cache));
  }
}

}  // namespace
}  // namespace pannier
