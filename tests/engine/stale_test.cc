// The windows in which an expired value is still served to loading callers.

#include <stdexcept>

#include "engine/features.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Staleness);

TEST_P(Staleness, StaleValueIsServedWhileOneCallerRevalidates) {
  Cache cache = Open("budget=1MiB clock=manual ttl=1s stale_while_revalidate=10s");
  cache.Put("key", "old");
  cache.AdvanceClock(1s);
  cache.Maintain();
  EXPECT_FALSE(cache.Get("key"));
  Claim load = cache.GetOrClaim("key");
  EXPECT_EQ(load.role(), Role::kLoad);
  EXPECT_EQ(load.value().view(), "old");
  cache.AdvanceClock(10s - 1ns);
  EXPECT_EQ(cache.GetOrLoad("key", NeverCalled).view(), "old");
  cache.AdvanceClock(1ns);
  Claim waiter = cache.GetOrClaim("key");
  load.Complete("new");
  EXPECT_EQ(Collect(waiter), "new");
}

TEST_P(Staleness, LoadMayCompleteWithTheStaleValueItself) {
  for (const std::string compression : {"none", "lz4"}) {
    Cache cache = Open("budget=1MiB clock=manual ttl=1s stale_while_revalidate=1h compression=" +
                       compression);
    const std::string value = Text(1, 100'000);
    for (const bool erased : {false, true}) {
      cache.Put("key", value);
      cache.AdvanceClock(1s);
      Claim load = cache.GetOrClaim("key");
      if (erased) cache.Clear();
      EXPECT_EQ(load.Complete(load.value().view()), erased ? Status::kConflict : Status::kOk);
      EXPECT_TRUE(load.value().view() == value);
      EXPECT_TRUE(erased || cache.Get("key").view() == value);
    }
  }
}

TEST_P(Staleness, StaleValueIsServedWhereTheLoadFails) {
  Cache cache = Open("budget=1MiB clock=manual ttl=1s stale_if_error=10s");
  cache.Put("key", "old");
  cache.AdvanceClock(11s - 1ns);
  Claim load = cache.GetOrClaim("key");
  EXPECT_FALSE(load.value());
  Claim waiter = cache.GetOrClaim("key");
  load.Fail(nullptr);
  EXPECT_EQ(load.value().view(), "old");
  EXPECT_EQ(Collect(waiter), "old");
  EXPECT_EQ(cache.GetOrLoad("key", Throw).view(), "old");
  cache.AdvanceClock(1ns);
  EXPECT_THROW(cache.GetOrLoad("key", Throw), std::runtime_error);
}

TEST_P(Staleness, StaleValueThatWasErasedIsNeverServed) {
  const std::vector<std::function<void(Cache&)>> erasures = {
      [](Cache& cache) { cache.Erase("key"); }, [](Cache& cache) { cache.EraseTag("tag"); },
      [](Cache& cache) { cache.ErasePrefix("k"); },
      [](Cache& cache) { cache.EraseIf([](const EntryView& /*entry*/) { return true; }); }};
  Options options = OptionsWith("budget=1MiB clock=manual ttl=1s");
  options.stale_while_revalidate = options.stale_if_error = kForever;
  for (const auto& erase : erasures) {
    Cache cache(options);
    cache.Put("key", "old", {.tags = {"tag"}});
    cache.AdvanceClock(1h);
    EXPECT_EQ(cache.GetOrLoad("key", Throw).view(), "old");
    erase(cache);
    EXPECT_FALSE(cache.GetOrClaim("key").value());
    EXPECT_THROW(cache.GetOrLoad("key", Throw), std::runtime_error);
  }
}

}  // namespace
}  // namespace pannier
