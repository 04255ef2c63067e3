// Workers that are forked, killed and replaced, and whose clocks differ.

#include <atomic>
#include <ctime>
#include <thread>

#include "engine/process.h"
#include "fleet/caches.h"

namespace {

std::atomic<time_t> wall_clock_skew = 0;
std::atomic<time_t> monotonic_skew = 0;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming)
extern "C" int __real_clock_gettime(clockid_t clock, timespec* time);
extern "C" int __wrap_clock_gettime(clockid_t clock, timespec* time) {
  const int result = __real_clock_gettime(clock, time);
  const bool is_wall = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE;
  time->tv_sec += is_wall ? wall_clock_skew : monotonic_skew;
  return result;
}
extern "C" time_t __real_time(time_t* time);
extern "C" time_t __wrap_time(time_t* /*time*/) { return __real_time(nullptr) + wall_clock_skew; }
// NOLINTEND(readability-identifier-naming)

namespace pannier {
namespace {

class Workers : public AnyFleet {
 protected:
  void SetUp() override {
    SKIP_IF_CANNOT_FORK();
    AnyFleet::SetUp();
  }
};
INSTANTIATE_TEST_SUITE_P(Fleet, Workers, testing::Values("ring", "redis"), NameOfParameter);

// As under gunicorn's --preload, whose master does nothing but fork.
TEST_P(Workers, ReplacementServesNothingThatWasErasedSinceThePreload) {
  Cache preloaded(Settings());
  preloaded.Put("erased", "old", {.tags = {"tag"}});
  preloaded.Put("kept", "value");
  Settle(preloaded);
  EXPECT_TRUE(Child([&] {
                // The master of a server's fleet has a thread, which must not help.
                Child worker([&] {
                  preloaded.EraseTag("tag");
                  Settle(preloaded);
                });
                ASSERT_TRUE(worker.Succeeds());
                EXPECT_TRUE(Child([&] {
                              EXPECT_EQ(Local(preloaded, "erased"), "miss");
                              Settle(preloaded);
                              EXPECT_EQ(Local(preloaded, "kept"), "value");
                              EXPECT_EQ(StatsOf(preloaded).clears, 0);
                            }).Succeeds());
              }).Succeeds());
  Settle(preloaded);
  EXPECT_EQ(Local(preloaded, "erased"), "miss");
}

TEST_P(Workers, ChildKeepsItsOwnPutAndNoneOfItsParentsSockets) {
  const size_t descriptors = OpenDescriptors();
  Cache cache(Settings());
  Load(cache, "key", "old");
  EXPECT_TRUE(Child([&] {
                EXPECT_EQ(OpenDescriptors(), descriptors);
                EXPECT_EQ(LiveThreads(), 1);
                cache.Put("key", "new");
                EXPECT_EQ(Local(cache, "key"), "new");
                const Cache closed = std::move(cache);
              }).Succeeds());
  Settle(cache);
  EXPECT_EQ(Local(cache, "key"), "new");
  EXPECT_EQ(StatsOf(cache).errors, 0);
}

TEST_P(Workers, EraseReachesTheFleetThoughItsProcessThenBecomesADaemon) {
  Cache holder(Settings());
  holder.Put("key", "old");
  Settle(holder);
  EXPECT_TRUE(Child([&] {
                Cache cache(Settings());
                for (int i = 0; i < 5000; ++i) cache.Erase(std::to_string(i));
                cache.Erase("key");
                fork();
                _exit(0);
              }).Succeeds());
  Settle(holder);
  EXPECT_EQ(Through(holder, "key"), "miss");
}

TEST_P(Workers, ChildAgreesThoughItsParentWasBusyAtTheFork) {
  Cache cache(Settings());
  Cache other(Settings());
  const auto write = [](const std::stop_token& stop, Cache* writer) {
    for (int i = 0; !stop.stop_requested(); ++i) {
      writer->Put("busy", std::string(i % 600, 'v'));
      Load(*writer, std::to_string(i % 50), "value");
      writer->Erase(std::to_string(i % 47));
    }
  };
  const std::jthread first(write, &cache);
  const std::jthread second(write, &other);
  for (int i = 0; i < 20; ++i) {
    ASSERT_TRUE(Child([&] {
                  Load(cache, "key", "old");
                  other.Put("key", std::to_string(i));
                  Settle(other, cache);
                  EXPECT_EQ(Through(cache, "key"), has_second_tier() || cache.Contains("key")
                                                       ? std::to_string(i)
                                                       : "miss");
                }).Succeeds());
  }
}

TEST_P(Workers, SkewedClocksChangeNoOutcome) {
  Cache cache(Settings());
  for (const time_t skew : {-400'000'000, 400'000'000}) {
    cache.Put("erased", "old", {.tags = {"tag"}});
    Load(cache, "key", "old");
    Settle(cache);
    EXPECT_TRUE(Child([&] {
                  wall_clock_skew = skew;
                  // The processes of one machine share that clock.
                  if (server_) monotonic_skew = std::abs(skew);
                  Cache skewed(Settings());
                  skewed.EraseTag("tag");
                  skewed.Put("key", "new", {.ttl = 1h, .tags = {"tag"}});
                  Settle(skewed);
                  EXPECT_EQ(Local(skewed, "key"), "new");
                  EXPECT_EQ(Through(skewed, "erased"), "miss");
                }).Succeeds());
    Settle(cache);
    EXPECT_EQ(Through(cache, "erased"), "miss");
    EXPECT_EQ(Local(cache, "key"), "new");
    EXPECT_GT(cache.GetTtl("key"), 59min);
    EXPECT_LE(cache.GetTtl("key"), 1h);
    cache.Erase("key");
  }
}

// Its own thread has had no chance to notice.
TEST(Suspension, StaleValueStandsInForNoLoadAfterMaxStale) {
  RealServer server;
  Cache cache(SettingsFor(server.url(), "stale_if_timeout=1h stale_if_error=1h clock=manual"));
  cache.Put("key", "old", {.ttl = 1ms});
  Sync(cache);
  cache.AdvanceClock(1s);
  server.Call({"DEL", "pannier:{pannier}:v:key"});
  Claim claim = ClaimToLoad(cache, "key");
  EXPECT_EQ(TextOf(claim.GiveUp()), "old");
  server.Freeze();
  wall_clock_skew = monotonic_skew = 61;
  EXPECT_EQ(TextOf(claim.GiveUp()), "miss");
  server.Thaw();
  Sync(cache);
  wall_clock_skew = monotonic_skew = 0;
}

TEST(Suspension, CacheThatWakesAfterMaxStaleServesNothing) {
  RealServer server;
  Cache cache(SettingsFor(server.url()));
  cache.Put("key", "old");
  Sync(cache);
  server.Freeze();
  wall_clock_skew = monotonic_skew = 61;
  EXPECT_EQ(Local(cache, "key"), "miss");
  server.Thaw();
  Sync(cache);
  wall_clock_skew = monotonic_skew = 0;
}

}  // namespace
}  // namespace pannier
