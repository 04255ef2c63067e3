// GetOrLoad and Claim: one load for many callers, and the writes that win over it.

#include <pthread.h>

#include <latch>
#include <optional>
#include <stdexcept>
#include <thread>

#include "engine/allocation_probe.h"
#include "engine/features.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Loading);

TEST_P(Loading, LoadedValueIsStoredWithItsDurationAsItsCost) {
  Cache cache = Open("budget=1MiB clock=manual");
  const auto slow = [&] {
    cache.AdvanceClock(12500us);
    return std::string("loaded");
  };
  EXPECT_EQ(cache.GetOrLoad("key", slow).view(), "loaded");
  EXPECT_EQ(cache.GetOrLoad("key", NeverCalled).view(), "loaded");
  const Stats stats = cache.GetStats();
  EXPECT_EQ(stats.cost_saved, 12.5);
  EXPECT_EQ(stats.misses, 1U);
  EXPECT_EQ(stats.hits, 1U);
  EXPECT_EQ(stats.loads, 1U);
}

TEST_P(Loading, LoaderMayGiveCostLifetimeAndTagsButNoCondition) {
  Cache cache = Open("budget=1MiB clock=manual");
  const auto loader = [](PutOptions& options) {
    options = {.cost = 7, .ttl = 1s, .tags = {"tag"}, .if_value = "other"};
    return "loaded";
  };
  cache.GetOrLoad("key", loader);
  EXPECT_TRUE(cache.Get("key"));
  EXPECT_EQ(cache.GetStats().cost_saved, 7);
  cache.AdvanceClock(1s);
  EXPECT_FALSE(cache.Contains("key"));
  cache.GetOrLoad("key", loader);
  cache.EraseTag("tag");
  EXPECT_FALSE(cache.Contains("key"));
}

TEST_P(Loading, ManyCallersShareOneLoad) {
  Cache cache = Open("budget=1MiB");
  constexpr size_t kCallers = 6;
  InParallel(kCallers, [&](size_t /*thread*/) {
    const Value value = cache.GetOrLoad("key", [&] {
      while (cache.GetStats().misses < kCallers) std::this_thread::yield();
      return "loaded";
    });
    EXPECT_EQ(value.view(), "loaded");
  });
  EXPECT_EQ(cache.GetStats().loads, 1U);
}

TEST_P(Loading, FailureWakesAllWaitersAndTheKeyWorksAfterwards) {
  const Watchdog watchdog;
  Cache cache = Open("budget=1MiB");
  Claim load = cache.GetOrClaim("key");
  // ThreadSanitizer cannot see an exception's reference count, so the last reference stays here.
  const std::exception_ptr error = std::make_exception_ptr(std::runtime_error("down"));
  std::latch joined(4);
  InParallel(5, [&](size_t thread) {
    if (thread == 0) {
      joined.wait();
      return load.Fail(error);
    }
    Claim waiter = cache.GetOrClaim("key");
    joined.count_down();
    EXPECT_THROW(waiter.Wait(), std::runtime_error);
  });
  EXPECT_THROW(cache.GetOrLoad("key", Throw), std::runtime_error);
  EXPECT_EQ(cache.GetOrLoad("key", [] { return "loaded"; }).view(), "loaded");
  EXPECT_EQ(cache.GetStats().load_failures, 2U);
}

TEST_P(Loading, ExceptionOfAnyTypeGoesFromGetOrLoadToItsWaiters) {
  Cache cache = Open("budget=1MiB");
  std::optional<Claim> waiter;
  const auto loader = [&]() -> std::string {
    std::thread([&] { waiter = cache.GetOrClaim("key"); }).join();
    throw 7;
  };
  EXPECT_THROW(cache.GetOrLoad("key", loader), int);
  EXPECT_THROW(waiter->Wait(), int);
}

TEST_P(Loading, DroppedClaimCancelsTheLoad) {
  Cache cache = Open("budget=1MiB");
  Claim load = cache.GetOrClaim("key");
  Claim waiter = cache.GetOrClaim("key");
  cache.GetOrClaim("key");  // A waiter that leaves cancels nothing.
  EXPECT_FALSE(waiter.Wait(0ms));
  load = cache.GetOrClaim("other");
  EXPECT_EQ(ErrorOf([&] { waiter.Wait(); }), Status::kLoadCancelled);
  EXPECT_EQ(cache.GetOrLoad("key", [] { return "loaded"; }).view(), "loaded");
}

TEST(Load, ThreadThatEndsInsideItsLoaderCancelsTheLoad) {
  Cache cache("budget=1MiB");
  std::optional<Claim> waiter;
  std::thread([&] {
    cache.GetOrLoad("key", [&]() -> std::string_view {
      std::thread([&] { waiter = cache.GetOrClaim("key"); }).join();
      pthread_exit(nullptr);
    });
  }).join();
  EXPECT_EQ(ErrorOf([&] { waiter->Wait(); }), Status::kLoadCancelled);
}

TEST(Load, FailureWithoutAnExceptionIsAnError) {
  Cache cache("budget=1MiB");
  Claim load = cache.GetOrClaim("key");
  Claim waiter = cache.GetOrClaim("key");
  load.Fail(nullptr);
  EXPECT_EQ(load.role(), Role::kDone);
  EXPECT_FALSE(load.value());
  EXPECT_EQ(ErrorOf([&] { waiter.Wait(); }), Status::kLoadFailed);
}

TEST_P(Loading, LoaderThatFindsNothingStoresNothingAndDropsTheStaleValue) {
  Cache cache = Open("budget=1MiB clock=manual ttl=1s stale_while_revalidate=1h");
  Claim load = cache.GetOrClaim("key");
  Claim waiter = cache.GetOrClaim("key");
  load.Complete(std::nullopt);
  EXPECT_EQ(Collect(waiter), "(nothing)");
  cache.Put("key", "old");
  cache.AdvanceClock(1s);
  EXPECT_FALSE(cache.GetOrLoad("key", [] { return std::optional<std::string>(); }));
  EXPECT_EQ(cache.GetStats().entries, 0U);
}

TEST_P(Loading, WriteDuringALoadWinsOverIt) {
  const std::vector<std::function<void(Cache&)>> writes = {
      [](Cache& cache) { cache.Erase("key"); },
      [](Cache& cache) { cache.Clear(); },
      [](Cache& cache) { cache.ErasePrefix("k"); },
      [](Cache& cache) {
        cache.EraseIf([](const EntryView& entry) { return entry.key == "key"; });
      },
      [](Cache& cache) { cache.Put("key", "refused", {.cost = -1}); },
      [](Cache& cache) { cache.Put("key", "brief", {.ttl = 1ms}); },
      [](Cache& cache) { cache.Reserve("key", 0, {.ttl = 1ms}).Commit(); }};
  for (const auto& write : writes) {
    Cache cache = Open("budget=1MiB clock=manual");
    Claim load = cache.GetOrClaim("key");
    Claim early = cache.GetOrClaim("key");
    write(cache);
    cache.AdvanceClock(1ms);
    Claim late = cache.GetOrClaim("key");
    ASSERT_EQ(late.role(), Role::kLoad);
    Claim later = cache.GetOrClaim("key");

    EXPECT_EQ(load.Complete("outdated"), Status::kConflict);
    EXPECT_EQ(load.value().view(), "outdated");
    EXPECT_EQ(Collect(early), "outdated");
    EXPECT_FALSE(cache.Contains("key"));
    EXPECT_EQ(Collect(later), "(still loading)");
    EXPECT_EQ(late.Complete("current"), Status::kOk);
    EXPECT_EQ(Collect(later), "current");
    EXPECT_TRUE(Sound(cache));
  }
}

TEST_P(Loading, PutDuringALoadStaysHoweverTheLoadEnds) {
  const std::vector<std::function<void(Claim&)>> endings = {
      [](Claim& load) { EXPECT_EQ(load.Complete("loaded"), Status::kConflict); },
      [](Claim& load) { EXPECT_EQ(load.Complete("refused", {.cost = -1}), Status::kConflict); },
      [](Claim& load) { load.Complete(std::nullopt); }, [](Claim& load) { load.Fail(nullptr); }};
  for (const auto& end : endings) {
    Cache cache = Open("budget=1MiB");
    Claim load = cache.GetOrClaim("key");
    cache.Put("key", "put");
    end(load);
    EXPECT_EQ(cache.Get("key").view(), "put");
  }
}

TEST_P(Loading, WritesToOtherKeysAndTagsLeaveALoadAlone) {
  Cache cache = Open("budget=1MiB shards=1");
  Claim load = cache.GetOrClaim("key");
  cache.Put("other", "value");
  cache.Put("key", "value", {.if_value = "absent"});
  cache.Erase("other");
  cache.ErasePrefix("keys");
  cache.EraseTag("other");
  EXPECT_EQ(load.Complete("loaded", {.tags = {"tag"}}), Status::kOk);
}

TEST_P(Loading, TagErasedDuringALoadMakesItsWaitersAskAgain) {
  const std::vector<std::function<void(Claim&)>> endings = {
      [](Claim& load) { load.Complete("outdated", {.tags = {"tag"}}); },
      [](Claim& load) { load.Complete("refused", {.cost = -1, .tags = {"tag"}}); },
      [](Claim& load) { load.Complete(std::nullopt, {.tags = {"tag"}}); }};
  for (const auto& end : endings) {
    Cache cache = Open("budget=1MiB");
    Claim load = cache.GetOrClaim("key");
    cache.EraseTag("tag");
    Claim first = cache.GetOrClaim("key");
    Claim second = cache.GetOrClaim("key");
    end(load);
    EXPECT_FALSE(cache.Contains("key"));
    ASSERT_EQ(Collect(first), "(its turn)");
    EXPECT_EQ(Collect(second), "(still loading)");
    EXPECT_EQ(first.Complete("current", {.tags = {"tag"}}), Status::kOk);
    EXPECT_EQ(Collect(second), "current");
  }
}

TEST(Load, ErasedTagIsHonouredAmongMoreThanALoadRemembers) {
  Cache cache("budget=1MiB shards=1");
  Claim load = cache.GetOrClaim("key");
  for (uint64_t tag = 0; tag <= 5000; ++tag) cache.EraseTag(Key(tag));
  EXPECT_EQ(load.Complete("outdated", {.tags = {Key(5000)}}), Status::kConflict);
}

TEST_P(Loading, WaiterGetsTheValueThoughItHasLeftTheCacheSince) {
  Cache cache = Open("budget=1MiB");
  Claim load = cache.GetOrClaim("key");
  Claim waiter = cache.GetOrClaim("key");
  load.Complete("loaded");
  cache.Clear();
  EXPECT_EQ(Collect(waiter), "loaded");
}

TEST_P(Loading, LoadHandsOnItsValueWhilePinsHoldTheWholeBudget) {
  Cache cache = Open("budget=256KiB");
  const std::string value = Noise(1, 20'000);
  std::vector<Value> pins;
  while (cache.Put(Key(pins.size()), value) == Status::kOk) {
    pins.push_back(cache.Get(Key(pins.size())));
  }
  Claim load = cache.GetOrClaim("key");
  Claim waiter = cache.GetOrClaim("key");
  EXPECT_EQ(load.Complete(value), Status::kPinned);
  EXPECT_TRUE(Collect(waiter) == value);
  EXPECT_TRUE(cache.GetOrLoad("key", [&] { return std::string_view(value); }).view() == value);
  EXPECT_FALSE(cache.Contains("key"));
  pins.clear();
  cache.GetOrLoad("key", [&] { return std::string_view(value); });
  EXPECT_TRUE(cache.Contains("key"));
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Loading, ParkedLoaderBlocksNoOtherKeyAndAWaitForItCanTimeOut) {
  const Watchdog watchdog;
  Cache cache = Open("budget=1MiB shards=1");
  std::latch parked(1);
  std::latch resume(1);
  std::jthread loader([&] {
    cache.GetOrLoad("slow", [&] {
      parked.count_down();
      resume.wait();
      return "at last";
    });
  });
  parked.wait();
  EXPECT_EQ(cache.GetOrLoad("quick", [] { return "now"; }).view(), "now");
  cache.Maintain();
  EXPECT_EQ(ErrorOf([&] { cache.GetOrLoad("slow", NeverCalled, 1ms); }), Status::kTimedOut);
  resume.count_down();
  EXPECT_EQ(cache.GetOrLoad("slow", NeverCalled).view(), "at last");
}

TEST(Load, WaitThatTimesOutLeavesNothingBehind) {
  Cache cache("budget=1MiB");
  const Claim load = cache.GetOrClaim("key");
  Claim waiter = cache.GetOrClaim("key");
  const AllocationProbe probe;
  EXPECT_FALSE(waiter.Wait(1ms));
  EXPECT_EQ(probe.allocations(), 0U);
}

TEST_P(Loading, LoadOfItsOwnKeyIsAnErrorAndNotAHang) {
  const Watchdog watchdog;
  Cache cache = Open("budget=1MiB");
  const auto itself = [&] { return std::string(cache.GetOrLoad("key", NeverCalled).view()); };
  const auto roundabout = [&] { return std::string(cache.GetOrLoad("other", itself).view()); };
  EXPECT_EQ(ErrorOf([&] { cache.GetOrLoad("key", itself); }), Status::kDeadlock);
  EXPECT_EQ(ErrorOf([&] { cache.GetOrLoad("key", roundabout); }), Status::kDeadlock);
  EXPECT_EQ(cache.GetOrLoad("key", [] { return "loaded"; }).view(), "loaded");
}

TEST_P(Loading, ListenerRunsOnceOnTheThreadThatEndsTheLoad) {
  Cache cache = Open("budget=1MiB");
  Claim load = cache.GetOrClaim("key");
  Claim early = cache.GetOrClaim("key");
  Claim late = cache.GetOrClaim("key");
  std::vector<std::thread::id> calls;
  early.WhenReady([&] {
    calls.push_back(std::this_thread::get_id());
    EXPECT_EQ(Collect(early), "loaded");
  });
  EXPECT_TRUE(calls.empty());
  std::thread completer([moved = std::move(load)]() mutable { moved.Complete("loaded"); });
  const std::vector expected = {completer.get_id(), std::this_thread::get_id()};
  completer.join();
  late.WhenReady([&] { calls.push_back(std::this_thread::get_id()); });
  EXPECT_EQ(calls, expected);
}

TEST(Load, ListenerMayDestroyEveryClaim) {
  Cache cache("budget=1MiB");
  auto load = std::make_unique<Claim>(cache.GetOrClaim("key"));
  auto waiter = std::make_unique<Claim>(cache.GetOrClaim("key"));
  waiter->WhenReady([&] {
    EXPECT_EQ(load->value().view(), "loaded");
    waiter.reset();
    load.reset();
  });
  EXPECT_EQ(load->Complete("loaded"), Status::kOk);
  cache.Clear();
  EXPECT_EQ(cache.GetStats().pinned_bytes, 0U);
}

TEST(Load, CallThatTheRoleDoesNotAllowThrows) {
  Cache cache("budget=1MiB");
  Claim load = cache.GetOrClaim("key");
  Claim waiter = cache.GetOrClaim("key");
  std::atomic<int> deletions = 0;
  EXPECT_THROW(load.Wait(), std::logic_error);
  EXPECT_THROW(load.WhenReady([] {}), std::logic_error);
  EXPECT_THROW(waiter.Complete("value"), std::logic_error);
  EXPECT_THROW(waiter.Complete(Counted(deletions)), std::logic_error);
  EXPECT_THROW(waiter.Fail(nullptr), std::logic_error);
  EXPECT_EQ(deletions, 1);
  EXPECT_EQ(load.Complete("value"), Status::kOk);
  EXPECT_THROW(load.Complete("again"), std::logic_error);
}

TEST_P(Loading, ClaimsOutliveTheirCache) {
  std::optional<Cache> cache = Open("budget=1MiB stale_if_error=1s");
  Claim load = cache->GetOrClaim("key");
  Claim waiter = cache->GetOrClaim("key");
  Claim failing = cache->GetOrClaim("failing");
  Claim spoiled = cache->GetOrClaim("spoiled");
  Claim heir = cache->GetOrClaim("spoiled");
  const Claim abandoned = cache->GetOrClaim("abandoned");
  cache->EraseTag("tag");
  cache.reset();
  std::thread([&] { EXPECT_EQ(load.Complete("loaded"), Status::kConflict); }).join();
  EXPECT_EQ(Collect(waiter), "loaded");
  failing.Fail(nullptr);
  spoiled.Complete("outdated", {.tags = {"tag"}});
  ASSERT_EQ(Collect(heir), "(its turn)");
  EXPECT_EQ(heir.Complete("current"), Status::kConflict);
  EXPECT_EQ(heir.value().view(), "current");
}

TEST_P(Loading, EachAllocationMayFail) {
  const std::string value = Text(1, 1000);
  const PutOptions given = {.ttl = 1h, .tags = {"first", "second"}};
  bool failed = true;
  for (size_t failing = 0; failed; ++failing) {
    Cache cache = Open("budget=1MiB compression=lz4");
    const auto loader = [&](PutOptions& options) {
      options = given;
      return std::string_view(value);
    };
    Value loaded;
    try {
      const AllocationProbe probe(failing);
      loaded = cache.GetOrLoad("key", loader);
      failed = probe.has_failed();
    } catch (const std::bad_alloc&) {
      loaded = cache.GetOrLoad("key", loader, 0ms);
    }
    EXPECT_TRUE(loaded.view() == value) << failing;
    EXPECT_TRUE(Sound(cache)) << failing;
  }
}

// The origin changes and the cache is told, over and over, while others load.
TEST_P(Loading, CallerWhoArrivesAfterAnInvalidationNeverGetsAnOlderValue) {
  Cache cache = Open("budget=1MiB shards=1");
  std::atomic<int> origin = 0;
  std::atomic<int> announced = 0;
  InParallel(4, [&](size_t /*thread*/) {
    for (int step = 0; step < 100; ++step) {
      const int floor = announced;
      const Value value = cache.GetOrLoad("key", [&](PutOptions& options) {
        options.tags = {"tag"};
        const int version = origin;
        if (step % 8 == 0) std::this_thread::yield();
        return std::to_string(version);
      });
      ASSERT_GE(std::stoi(std::string(value.view())), floor);
      const int version = ++origin;
      if (version % 3 == 0) cache.Erase("key");
      if (version % 3 == 1) cache.EraseTag("tag");
      if (version % 3 == 2) cache.ErasePrefix("k");
      announced = version;
    }
  });
  EXPECT_TRUE(Sound(cache));
}

}  // namespace
}  // namespace pannier
