// Values, loads, conditions and counters on a server.

#include <gmock/gmock.h>

#include <array>
#include <atomic>
#include <mutex>
#include <thread>

#include "fleet/caches.h"

namespace pannier {
namespace {

using Role = Claim::Role;
using testing::HasSubstr;

using SecondTier = AnyFleet;
INSTANTIATE_TEST_SUITE_P(Fleet, SecondTier, testing::Values("redis", "valkey"), NameOfParameter);

// Calls run(cache) on two threads for each of the caches.
template <typename Caches, typename Function>
void RunTogether(Caches& caches, Function run) {
  std::vector<std::jthread> threads;
  for (Cache& cache : caches) {
    for (int i = 0; i < 2; ++i) threads.emplace_back([&] { run(cache); });
  }
}

TEST_P(SecondTier, MissAsksTheServerAndKeepsWhatItFinds) {
  Cache writer(Settings());
  Cache reader(Settings());
  const std::string large(16 << 20, 'v');
  writer.Put("key", "value", {.cost = 7, .ttl = 1h});
  writer.Put("for ever", large);
  Sync(writer);
  EXPECT_EQ(Local(reader, "key"), "miss");
  EXPECT_EQ(Through(reader, "key"), "value");
  EXPECT_EQ(Local(reader, "key"), "value");
  EXPECT_EQ(reader.GetStats().cost_saved, 7);
  EXPECT_THAT(*reader.GetTtl("key"), testing::AllOf(testing::Gt(59min), testing::Le(1h)));
  EXPECT_TRUE(Load(reader, "for ever", "loaded") == large);
  EXPECT_EQ(reader.GetTtl("for ever"), kForever);
  EXPECT_GT(std::stoi(server_->Call({"TTL", "pannier:{pannier}:v:for ever"})), 0);
  EXPECT_EQ(Through(reader, "absent"), "miss");
  EXPECT_EQ(StatsOf(reader).hits, 2);
  EXPECT_EQ(StatsOf(reader).misses, 1);
}

TEST_P(SecondTier, BurstOfWritesArrivesInOrder) {
  Cache writer(Settings());
  Cache reader(Settings());
  server_->Freeze();
  for (int i = 0; i < 3000; ++i) {
    const std::string key = std::to_string(i);
    writer.Put(key, "old", {.tags = {key}});
    if (i % 2 == 0) writer.EraseTag(key);
    if (i % 3 == 0) writer.Put(key, "new", {.tags = {key}});
  }
  EXPECT_GT(StatsOf(writer).queued, 3000);
  server_->Thaw();
  Sync(writer, reader);
  for (int i = 0; i < 3000; ++i) {
    ASSERT_EQ(Through(reader, std::to_string(i)), i % 3 == 0 ? "new" : i % 2 == 0 ? "miss" : "old");
  }
  EXPECT_EQ(StatsOf(writer).queued + StatsOf(reader).clears, 0);
}

TEST_P(SecondTier, AnswerThatALaterEraseOfOnesOwnVoidsIsNotKept) {
  Cache writer(Settings());
  Cache cache(Settings());
  const std::array<std::function<void()>, 4> erases = {
      [&] { cache.Erase("key"); }, [&] { cache.EraseTag("tag"); }, [&] { cache.ErasePrefix("k"); },
      [&] { cache.Clear(); }};
  for (const std::function<void()>& erase : erases) {
    writer.Put("key", "old", {.tags = {"tag"}});
    Sync(writer, cache);
    server_->Freeze();
    const Future earlier = cache.GetThroughAsync("key");
    const Claim earlier_claim = cache.GetOrClaim("key");
    erase();
    Claim later = cache.GetOrClaim("key");
    server_->Thaw();
    ASSERT_TRUE(later.Wait(20s));
    ASSERT_EQ(later.role(), Role::kLoad);
    later.Fail(nullptr);
    Sync(cache);
    EXPECT_EQ(Local(cache, "key"), "miss");
  }
}

TEST_P(SecondTier, ValueIsVoidOnceItsTagsOrPrefixesEraseMayHaveBeenForgotten) {
  Cache cache(Settings());
  cache.Put("tagged", "old", {.tags = {"tag"}});
  cache.Put("untagged", "kept");
  cache.EraseTag("tag");
  for (int i = 0; i < 50'000; ++i) cache.EraseTag(std::to_string(i));
  Sync(cache);
  EXPECT_EQ(server_->Call({"ZCARD", "pannier:{pannier}:tombs"}), "50000");
  EXPECT_LT(std::stoi(server_->Call({"XLEN", "pannier:{pannier}:log"})), 21'000);
  Cache reader(Settings());
  EXPECT_EQ(Through(reader, "tagged"), "miss");
  EXPECT_EQ(Through(reader, "untagged"), "kept");

  cache.ErasePrefix("untag");
  for (int i = 0; i < 128; ++i) cache.ErasePrefix(std::to_string(i));
  Sync(cache);
  EXPECT_EQ(Through(cache, "untagged"), "miss");
}

TEST_P(SecondTier, CachesThatMissTogetherRunOneLoadThoughItOutlastsALease) {
  std::array caches = {Cache(Settings()), Cache(Settings()), Cache(Settings())};
  std::atomic<int> loads = 0;
  const auto load = [&] {
    ++loads;
    std::this_thread::sleep_for(2500ms);
    return "value";
  };
  RunTogether(caches,
              [&](Cache& cache) { EXPECT_EQ(TextOf(cache.GetOrLoad("key", load)), "value"); });
  EXPECT_EQ(loads, 1);
}

TEST_P(SecondTier, AnotherTakesOverFromALoaderThatIsKilled) {
  SKIP_IF_CANNOT_FORK();
  Child loader([&] {
    Cache cache(Settings());
    const Claim claim = ClaimToLoad(cache, "key");
    pause();
  });
  ASSERT_TRUE(Eventually([&] {
    return server_->Call({"EXISTS", "pannier:{pannier}:l:key"}) == "1";
  }));
  Cache cache(Settings());
  Claim claim = cache.GetOrClaim("key");
  EXPECT_FALSE(claim.WaitForLoader(50ms));
  loader.Kill();
  ASSERT_TRUE(claim.Wait(20s));
  EXPECT_EQ(claim.role(), Role::kLoad);
}

TEST_P(SecondTier, AnotherTakesOverFromALoaderThatIsPastItsLockAge) {
  Cache hanging(Settings("lock_age=1ms"));
  Cache other(Settings());
  const Claim hung = ClaimToLoad(hanging, "key");
  EXPECT_EQ(TextOf(other.GetOrLoad(
                "key", [] { return "healthy"; }, 20s)),
            "healthy");
}

TEST_P(SecondTier, LeaseEndsWithALoadThatFailsOrIsNeverTakenUp) {
  Cache cache(Settings());
  const auto is_leased = [&] {
    return server_->Call({"EXISTS", "pannier:{pannier}:l:key"}) == "1";
  };
  Claim claim = ClaimToLoad(cache, "key");
  EXPECT_TRUE(is_leased());
  claim.Fail(nullptr);
  Sync(cache);
  EXPECT_FALSE(is_leased());
  cache.GetOrClaim("key");
  Sync(cache);
  EXPECT_TRUE(Eventually([&] { return !is_leased(); }));
  EXPECT_EQ(Load(cache, "key", "value"), "value");
}

TEST_P(SecondTier, WaitersLoadSideBySideWhereTheLoaderHadNothingToShare) {
  std::array caches = {Cache(Settings()), Cache(Settings()), Cache(Settings())};
  Claim first = ClaimToLoad(caches[0], "key");
  std::array others = {caches[1].GetOrClaim("key"), caches[2].GetOrClaim("key")};
  for (Claim& claim : others) ASSERT_FALSE(claim.WaitForLoader(0ms));
  first.Complete(std::nullopt);
  for (Claim& claim : others) EXPECT_TRUE(claim.Wait(20s) && claim.role() == Role::kLoad);
}

TEST_P(SecondTier, LoadThatLostItsLeaseDoesNotFillItsSuccessors) {
  Cache slow(Settings());
  Cache quick(Settings());
  Claim old_load = ClaimToLoad(slow, "key");
  quick.Erase("key");
  Claim new_load = ClaimToLoad(quick, "key");
  old_load.Complete("old");
  Sync(slow);
  EXPECT_EQ(Through(slow, "key"), "miss");
  new_load.Complete("new");
  Sync(quick);
  EXPECT_EQ(Through(slow, "key"), "new");
}

TEST_P(SecondTier, CallsThatMustNotBlockAreToldWhenTheServerHasAnswered) {
  Cache cache(Settings());
  cache.Put("counter", "41");
  Sync(cache);
  server_->Freeze();
  std::atomic<int> ready = 0;
  std::array claims = {cache.GetOrClaim("key"), cache.GetOrClaim("key")};
  Future sum = cache.IncrementAsync("counter");
  for (Claim& claim : claims) claim.WhenReady([&] { ++ready; });
  sum.WhenReady([&] { ++ready; });
  EXPECT_FALSE(claims[0].Wait(0ms) || sum.Wait(0ms));
  server_->Thaw();
  ASSERT_TRUE(Eventually([&] { return ready == 3; }));
  EXPECT_EQ(sum.Get().number, 42);
  // The turn goes to whoever asks first.
  ASSERT_TRUE(claims[1].Wait(0ms));
  EXPECT_FALSE(claims[0].Wait(0ms));
  claims[1].Complete("value");
  ASSERT_TRUE(claims[0].Wait(0ms));
  EXPECT_EQ(TextOf(claims[0].value()), "value");
}

TEST_P(SecondTier, AskingTheServerIsNoWaitForALoadAndOwnKeyIsStillADeadlock) {
  Cache cache(Settings());
  const auto load = [&] { return MessageOf([&] { Load(cache, "key", "inner"); }); };
  EXPECT_THAT(TextOf(cache.GetOrLoad("key", load, 0ms)), HasSubstr("its own key"));
}

TEST_P(SecondTier, StaleValueServesWhileTheServerIsAskedForTheNext) {
  Cache cache(Settings("stale_while_revalidate=1h"));
  cache.Put("key", "stale", {.ttl = 1ms});
  Sync(cache);
  std::this_thread::sleep_for(5ms);
  Claim refresher = cache.GetOrClaim("key");
  EXPECT_EQ(TextOf(refresher.value()), "stale");
  EXPECT_EQ(Load(cache, "key", "not called"), "stale");
  ASSERT_TRUE(refresher.role() == Role::kLoad || refresher.Wait(20s));
  refresher.Complete("fresh");
  EXPECT_EQ(Local(cache, "key"), "fresh");
}

TEST_P(SecondTier, CountersAndSwapsLoseNothingAcrossCaches) {
  std::array caches = {Cache(Settings()), Cache(Settings()), Cache(Settings())};
  std::atomic<int> winners = 0;
  std::atomic<int64_t> sum_of_sums = 0;
  RunTogether(caches, [&](Cache& cache) {
    winners += cache.Put("once", "", {.if_absent = true}) == Status::kOk ? 1 : 0;
    for (int i = 0; i < 100; ++i) sum_of_sums += cache.Increment("counter").value;
    for (int swaps = 0; swaps < 20;) {
      const ValueWithToken got = cache.GetWithToken("text");
      const std::string longer = std::string(got.value.view()) + "abcd";
      swaps += cache.Put("text", longer, {.if_token = got.token}) == Status::kOk ? 1 : 0;
    }
  });
  Sync(caches[0], caches[1], caches[2]);
  EXPECT_EQ(winners, 1);
  EXPECT_EQ(sum_of_sums, 600 * 601 / 2);
  for (Cache& cache : caches) {
    EXPECT_EQ(Local(cache, "counter"), "600");
    EXPECT_EQ(cache.Get("text").size(), 120 * 4);
  }
}

// Each call is made on a cache that has never held the key.
TEST_P(SecondTier, ServerJudgesEachCallAsALoneCacheWould) {
  const std::vector<PutOptions> all_options = {{.if_absent = true},
                                               {.if_present = true},
                                               {.if_value = "41"},
                                               {.if_value = ""},
                                               {.if_token = 0},
                                               {.if_token = 1},
                                               {.keep_ttl = true},
                                               {.tags = {"new"}, .keep_tags = true},
                                               {.ttl = 0ms, .if_present = true},
                                               {.cost = -1, .if_absent = true}};
  const std::vector<std::optional<std::string>> olds = {std::nullopt,
                                                        "41",
                                                        "",
                                                        "-0",
                                                        "007",
                                                        "+1",
                                                        "1 ",
                                                        "#-5",
                                                        "#",
                                                        "9223372036854775807",
                                                        "9223372036854775808",
                                                        "9007199254740992"};
  Cache writer(Settings());
  Cache caller(Settings());
  int number = 0;
  const auto outcome = [](Cache& first, Cache& second, const std::string& key,
                          const std::optional<std::string>& old, const auto& call) {
    if (old) first.Put(key, *old, {.ttl = 1h, .tags = {key}});
    Sync(first);
    const IncrementResult result = call(second, key);
    std::string text =
        Describe(result.status) + std::to_string(result.value) + Through(second, key);
    if (second.GetTtl(key) == kForever) text += " for ever";
    second.EraseTag(key);
    return text + " " + Through(second, key);
  };
  const auto compare = [&](const auto& call) {
    for (const std::optional<std::string>& old : olds) {
      Cache lone("budget=1MiB");
      const std::string key = std::to_string(++number);
      EXPECT_EQ(outcome(writer, caller, key, old, call), outcome(lone, lone, key, old, call))
          << "call " << number << " over " << old.value_or("nothing");
    }
  };
  for (const PutOptions& options : all_options) {
    compare([&](Cache& cache, const std::string& key) {
      return IncrementResult{cache.Put(key, "new", options)};
    });
  }
  for (const char* prefix : {"", "#"}) {
    compare(
        [&](Cache& cache, const std::string& key) { return cache.Increment(key, 1, {}, prefix); });
  }
  compare([](Cache& cache, const std::string& key) {
    return cache.Increment(key, INT64_MIN, {.if_present = true});
  });
  compare([](Cache& cache, const std::string& key) {
    return IncrementResult{cache.Touch(key, kForever)};
  });
  compare([](Cache& cache, const std::string& key) {
    Reservation reservation = cache.Reserve(key, 1, {.if_absent = true});
    std::ranges::fill(reservation.bytes(), 'r');
    return IncrementResult{reservation.Commit()};
  });
}

TEST_P(SecondTier, LongRunOfZerosDoesNotHoldTheServerUp) {
  Cache cache(Settings());
  cache.Put("text", std::string(1 << 20, '0') + "x");
  EXPECT_EQ(cache.Increment("text").status, Status::kNotANumber);
}

TEST_P(SecondTier, StaleValueServesWhileAnotherCacheLoads) {
  Cache cache(Settings("stale_while_revalidate=1h"));
  Cache loader(Settings());
  cache.Put("key", "stale", {.ttl = 1ms});
  Sync(cache);
  std::this_thread::sleep_for(5ms);
  const Claim claim = ClaimToLoad(loader, "key");
  EXPECT_EQ(TextOf(cache.GetOrLoad(
                "key", [] { return "not called"; }, 0ms)),
            "stale");
}

TEST_P(SecondTier, BulkLoadIsSlowedDownRatherThanClearingTheFleet) {
  Cache cache(Settings());
  Cache other(Settings());
  other.Put("session", "kept");
  Sync(other, cache);
  const std::string padding(20'000, 'k');
  for (int i = 0; i < 6000; ++i) cache.Erase(padding + std::to_string(i));
  Sync(cache);
  EXPECT_EQ(StatsOf(cache).sent, 6000);
  EXPECT_EQ(Through(cache, "session"), "kept");
}

TEST_P(SecondTier, SyncEndsThoughAHookIsWaitingForItsCaller) {
  std::mutex mutex;
  Cache cache(Settings(),
              {[&](const Event&) { const std::scoped_lock wait(mutex); }, Event::kRemoval});
  Cache eraser(Settings());
  Load(cache, "key", "value");
  const std::scoped_lock lock(mutex);
  eraser.Erase("key");
  Sync(eraser, cache);
  std::atomic<bool> is_told = false;
  cache.SyncAsync().WhenReady([&] { is_told = true; });
  EXPECT_TRUE(Eventually([&] { return is_told.load(); }));
}

TEST_P(SecondTier, FailedSwapDropsACopyThatTheServerHasLost) {
  Cache cache(Settings());
  cache.Put("key", "1");
  Sync(cache);
  server_->Call({"DEL", "pannier:{pannier}:v:key"});
  EXPECT_EQ(cache.Put("key", "2", {.if_value = "1"}), Status::kConflict);
  EXPECT_EQ(Local(cache, "key"), "miss");
}

}  // namespace
}  // namespace pannier
