// Loads that take too long: further loaders, and callers who give up.

#include <atomic>
#include <optional>
#include <stdexcept>
#include <thread>

#include "engine/features.h"

namespace pannier {
namespace {

using Role = Claim::Role;

std::exception_ptr Failure(const char* message) {
  return std::make_exception_ptr(std::runtime_error(message));
}

// Another loader for the key that `running` is loading.
Claim TakeOver(Cache& cache, Claim& running) {
  running.LimitLockAge(0ms);
  Claim claim = cache.GetOrClaim("key");
  EXPECT_EQ(claim.role(), Role::kLoad);
  return claim;
}

TEST(LockAge, HungLoaderIsJoinedOnceACallerHasGivenUp) {
  Cache cache("budget=1MiB");
  const auto start = std::chrono::steady_clock::now();
  const Claim hung = cache.GetOrClaim("key");
  const Claim slow = cache.GetOrClaim("awaited patiently");
  EXPECT_THROW(cache.GetOrLoad("key", NeverCalled, 1ms), Error);
  EXPECT_EQ(cache.GetOrLoad("key", [] { return "healthy"; }).view(), "healthy");
  EXPECT_GE(std::chrono::steady_clock::now() - start, 5s);
  EXPECT_EQ(cache.Get("key").view(), "healthy");
  EXPECT_EQ(cache.GetOrClaim("awaited patiently").role(), Role::kWait);
}

TEST(LockAge, SleepingWaiterTakesOverWhenTheSettingOrALowerLimitPasses) {
  for (const bool is_setting : {true, false}) {
    Cache cache(is_setting ? "budget=1MiB lock_age=20ms" : "budget=1MiB");
    Claim hung = cache.GetOrClaim("key");
    const std::jthread waiter([&] {
      EXPECT_EQ(cache
                    .GetOrLoad(
                        "key", [] { return "value"; }, 60s)
                    .view(),
                "value");
    });
    std::this_thread::sleep_for(5ms);
    if (!is_setting) hung.LimitLockAge(20ms);
    while (!cache.Contains("key")) std::this_thread::sleep_for(1ms);
  }
}

TEST(LockAge, OneCallerTakesOverAndTheFirstValueServesAll) {
  Cache cache("budget=1MiB");
  Claim first = cache.GetOrClaim("key");
  Claim waiter = cache.GetOrClaim("key");
  Claim second = TakeOver(cache, first);
  EXPECT_FALSE(waiter.Wait(0ms));
  EXPECT_EQ(second.Complete("second"), Status::kOk);
  EXPECT_EQ(first.Complete("first"), Status::kConflict);
  ASSERT_TRUE(waiter.Wait(0ms));
  EXPECT_EQ(waiter.value().view(), "second");
  EXPECT_EQ(cache.Get("key").view(), "second");
}

TEST(LockAge, OnlyAFailureAfterTheFirstLoadersReachesTheWaiters) {
  Cache cache("budget=1MiB");
  Claim first = cache.GetOrClaim("key");
  Claim waiter = cache.GetOrClaim("key");
  TakeOver(cache, first);  // It is dropped, which cancels it.
  TakeOver(cache, first).Fail(Failure("third"));
  EXPECT_FALSE(waiter.Wait(0ms));
  Claim fourth = TakeOver(cache, first);
  Claim fifth = TakeOver(cache, first);
  first.Fail(Failure("first"));
  EXPECT_FALSE(waiter.Wait(0ms));
  fourth.Fail(std::make_exception_ptr(std::range_error("fourth")));
  EXPECT_THROW(waiter.Wait(0ms), std::range_error);
  EXPECT_EQ(cache.GetOrClaim("key").role(), Role::kLoad);
  fifth.Fail(Failure("fifth"));
  EXPECT_EQ(cache.GetStats().load_failures, 6);
}

TEST(LockAge, LoaderThatWasTakenOverStillCannotAskForItsOwnKey) {
  Cache cache("budget=1MiB");
  Claim first = cache.GetOrClaim("key", Loading::kOnThisThread);
  std::optional<Claim> second;
  std::jthread([&] { second = TakeOver(cache, first); }).join();
  EXPECT_THROW(cache.GetOrClaim("key"), Error);
}

TEST(LockAge, ThreadWhoseLoaderFailedMayWaitForTheOther) {
  Cache cache("budget=1MiB");
  Claim first = cache.GetOrClaim("key");
  first.LimitLockAge(0ms);
  EXPECT_THROW(cache.GetOrLoad("key", []() -> std::string { throw std::range_error("down"); }),
               std::range_error);
  EXPECT_EQ(cache.GetOrClaim("key").role(), Role::kWait);
  EXPECT_EQ(first.Complete("value"), Status::kOk);
}

TEST(LockAge, EraseWinsOverEveryLoader) {
  Cache cache("budget=1MiB");
  Claim first = cache.GetOrClaim("key");
  Claim second = TakeOver(cache, first);
  cache.Erase("key");
  EXPECT_EQ(second.Complete("old"), Status::kConflict);
  EXPECT_EQ(first.Complete("old"), Status::kConflict);
  EXPECT_FALSE(cache.Contains("key"));
}

TEST(LockAge, RefreshThatHangsIsTakenOverToo) {
  Cache cache("budget=1MiB clock=manual stale_while_revalidate=1h");
  cache.Put("key", "old", {.ttl = 1s});
  cache.AdvanceClock(2s);
  Claim hung = cache.GetOrClaim("key");
  EXPECT_EQ(cache.GetOrLoad("key", NeverCalled).view(), "old");
  hung.LimitLockAge(0ms);
  EXPECT_EQ(cache.GetOrLoad("key", [] { return "new"; }).view(), "new");
}

TEST(LockAge, CallerWhoGivesUpGetsTheStaleValueWithinItsWindowUnlessItWasErased) {
  Cache cache("budget=1MiB clock=manual stale_if_timeout=1m");
  for (const char* key : {"key", "erased"}) cache.Put(key, "old", {.ttl = 1s, .tags = {key}});
  cache.AdvanceClock(2s);
  Claim slow = cache.GetOrClaim("key");
  Claim erased = cache.GetOrClaim("erased");
  EXPECT_FALSE(slow.value());
  cache.EraseTag("erased");
  EXPECT_FALSE(erased.GiveUp());
  EXPECT_EQ(cache.GetOrLoad("key", NeverCalled, 1ms).view(), "old");
  EXPECT_EQ(slow.GiveUp().view(), "old");
  cache.AdvanceClock(1min);
  EXPECT_THROW(cache.GetOrLoad("key", NeverCalled, 1ms), Error);
  EXPECT_EQ(slow.Complete("new"), Status::kOk);
}

TEST(LockAge, RacingLoadersNeverGiveAValueFromBeforeAnErase) {
  Cache cache("budget=1MiB lock_age=1ms");
  std::atomic<int> origin = 0;
  std::atomic<int> erased = 0;
  std::atomic<int> loaders = 0;
  std::atomic<int> overlaps = 0;
  InParallel(6, [&](size_t thread) {
    for (int round = 0; round < 300; ++round) {
      if (thread == 0) {
        const int version = ++origin;
        cache.Erase("key");
        erased = version;
        std::this_thread::sleep_for(3ms);
        continue;
      }
      const int least = erased;
      const auto load = [&] {
        const int version = origin;
        overlaps += ++loaders > 1 ? 1 : 0;
        std::this_thread::sleep_for((round + thread) % 4 * 1ms);
        --loaders;
        if (round % 3 == 0) throw std::range_error("down");
        return std::to_string(version);
      };
      try {
        ASSERT_GE(std::stoi(std::string(cache.GetOrLoad("key", load).view())), least);
      } catch (const std::range_error&) {
        continue;
      }
      std::this_thread::sleep_for(1ms);
    }
  });
  EXPECT_GT(overlaps, 0);
  EXPECT_TRUE(Sound(cache));
}

}  // namespace
}  // namespace pannier
