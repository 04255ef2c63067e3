// What holds on every transport.

#include <gmock/gmock.h>

#include <array>
#include <atomic>
#include <set>
#include <thread>

#include "fleet/caches.h"
#include "pannier/object_cache.h"
#include "pannier/typed_cache.h"

namespace pannier {
namespace {

using testing::HasSubstr;

using Agreement = AnyFleet;
INSTANTIATE_TEST_SUITE_P(Fleet, Agreement, testing::Values("ring", "redis", "valkey", "log"),
                         NameOfParameter);

struct Invalidation {
  const char* name;
  void (*run)(Cache& cache);
};
// Each does away with the key "page/1", which has the tag "user".
const std::array<Invalidation, 9> kInvalidations = {{
    {"erase", [](Cache& cache) { cache.Erase("page/1"); }},
    {"erase many",
     [](Cache& cache) { cache.EraseMany(std::array<std::string_view, 1>{"page/1"}); }},
    {"tag", [](Cache& cache) { cache.EraseTag("user"); }},
    {"prefix", [](Cache& cache) { cache.ErasePrefix("page/"); }},
    {"touch", [](Cache& cache) { cache.Touch("page/1", 0ms); }},
    {"refused put", [](Cache& cache) { cache.Put("page/1", "new", {.cost = -1}); }},
    {"refused reservation", [](Cache& cache) { cache.Reserve("page/1", uint64_t{1} << 32); }},
    {"object", [](Cache& cache) { cache.PutObject("page/1", {.pointer = &cache}, {.ttl = 0ms}); }},
    {"clear", [](Cache& cache) { cache.Clear(); }},
}};

TEST_P(Agreement, NoCacheReturnsAValueThatOneHasErased) {
  Cache holder(Settings());
  Cache eraser(Settings());
  for (const Invalidation& invalidation : kInvalidations) {
    SCOPED_TRACE(invalidation.name);
    holder.Put("page/1", "old", {.tags = {"user"}});
    holder.Put("other", "kept", {.tags = {"another"}});
    Settle(holder, eraser);
    invalidation.run(eraser);
    Settle(eraser, holder);
    Cache newcomer(Settings());
    for (Cache* cache : {&holder, &eraser, &newcomer}) EXPECT_EQ(Through(*cache, "page/1"), "miss");
    const bool is_clear = &invalidation == &kInvalidations.back();
    EXPECT_EQ(Local(holder, "other"), is_clear ? "miss" : "kept");
    EXPECT_EQ(Through(newcomer, "other"), !is_clear && has_second_tier() ? "kept" : "miss");
  }
  EXPECT_EQ(StatsOf(holder).clears + StatsOf(holder).errors, 0);
}

TEST_P(Agreement, EveryKindOfReadSeesAnErase) {
  Cache cache(Settings());
  Cache eraser(Settings());
  std::array<char, 8> buffer = {};
  std::array<Value, 1> values;
  const std::array<std::function<bool()>, 9> reads = {
      [&] { return cache.Contains("key"); },
      [&] { return cache.GetTtl("key").has_value(); },
      [&] { return cache.GetInto("key", buffer).has_value(); },
      [&] { return static_cast<bool>(cache.GetStored("key").bytes); },
      [&] { return cache.GetMany(std::array<std::string_view, 1>{"key"}, values) != 0; },
      [&] { return cache.GetOrClaim("key").role() == Claim::Role::kDone; },
      [&] { return cache.Touch("key", 1h) == Status::kOk; },
      [&] { return cache.Save(folder_ / "snapshot") != 0; },
      [&] {
        bool is_visited = false;
        cache.ForEach([&](const EntryView& /*entry*/) { return is_visited = true; });
        return is_visited;
      }};
  for (const std::function<bool()>& finds : reads) {
    SCOPED_TRACE(&finds - reads.data());
    cache.Put("key", "old");
    Settle(cache, eraser);
    EXPECT_TRUE(finds());
    Settle(cache, eraser);
    eraser.Erase("key");
    Settle(eraser, cache);
    EXPECT_FALSE(finds());
  }
}

TEST_P(Agreement, HolderTakesAPutWithItsLifetimeAndTags) {
  Cache writer(Settings());
  Cache holder(Settings("compression=lz4 ttl=1s"));
  Cache stranger(Settings());
  for (const size_t size : {0, 10, 256, 257, 100'000}) {
    SCOPED_TRACE(size);
    const std::string value(size, 'v');
    Load(holder, "key", "old", {.ttl = kForever});
    Settle(holder);
    writer.Put("key", value, {.ttl = 1h, .tags = {"new"}});
    Settle(writer, holder, stranger);
    EXPECT_EQ(Local(writer, "key"), value);
    EXPECT_EQ(Local(stranger, "key"), "miss");
    EXPECT_EQ(Local(holder, "key"), GetParam() == "log" ? "miss" : value);
    if (GetParam() != "log") {
      EXPECT_THAT(*holder.GetTtl("key"), testing::AllOf(testing::Gt(59min), testing::Le(1h)));
    }
    stranger.EraseTag("new");
    Settle(stranger, holder, writer);
    EXPECT_EQ(Local(holder, "key"), "miss");
  }
}

TEST_P(Agreement, ValueTooLargeToCarryStaysOnlyWhereTheBytesAreTheSame) {
  const std::string large(17 << 20, 'a');
  Cache writer(Settings());
  Cache same(Settings());
  Cache different(Settings());
  Load(same, "key", large);
  Load(different, "key", large + "b");
  writer.Put("key", large, {.tags = {"new"}});
  Settle(writer, same, different);
  EXPECT_TRUE(Local(same, "key") == large);
  EXPECT_FALSE(different.GetThrough("key"));
  writer.EraseTag("new");
  Settle(writer, same);
  EXPECT_FALSE(same.Get("key"));
}

TEST_P(Agreement, CommittedReservationAndBatchReachTheOthers) {
  Cache writer(Settings());
  Cache holder(Settings());
  Load(holder, "reserved", "old");
  Load(holder, "batched", "old");
  Reservation reservation = writer.Reserve("reserved", 3);
  std::ranges::copy_n("new", 3, reservation.bytes().begin());
  EXPECT_EQ(reservation.Commit(), Status::kOk);
  writer.PutMany(std::array<std::string_view, 1>{"batched"},
                 std::array<std::string_view, 1>{"new"});
  Settle(writer, holder);
  for (const char* key : {"reserved", "batched"}) {
    EXPECT_EQ(Local(holder, key), GetParam() == "log" ? "miss" : "new");
  }
}

TEST_P(Agreement, TouchReachesThoseWhoHoldTheKey) {
  Cache holder(Settings());
  Cache toucher(Settings());
  holder.Put("key", "value");
  Settle(holder, toucher);
  EXPECT_EQ(toucher.Touch("key", 1min), has_second_tier() ? Status::kOk : Status::kMiss);
  Settle(toucher, holder);
  EXPECT_THAT(*holder.GetTtl("key"), testing::AllOf(testing::Gt(30s), testing::Le(1min)));
}

TEST_P(Agreement, EraseDuringALoadWinsInEveryCache) {
  Cache loader(Settings());
  Cache eraser(Settings());
  for (const bool hears_first : {true, false}) {
    for (const Invalidation& invalidation : kInvalidations) {
      SCOPED_TRACE(invalidation.name);
      Claim claim = ClaimToLoad(loader, "page/1");
      invalidation.run(eraser);
      Settle(eraser);
      if (hears_first) Settle(loader);
      const Status status = claim.Complete("old", {.tags = {"user"}});
      EXPECT_TRUE(status == Status::kConflict || (server_ && !hears_first));
      Settle(loader, eraser);
      EXPECT_EQ(Through(loader, "page/1"), "miss");
      EXPECT_EQ(Through(eraser, "page/1"), "miss");
    }
  }
}

TEST_P(Agreement, LoadsBroadcastNothing) {
  Cache first(Settings());
  Cache second(Settings());
  Load(first, "key", "value");
  Load(second, "key", "value");
  Settle(first, second);
  for (Cache* cache : {&first, &second}) {
    EXPECT_EQ(Local(*cache, "key"), "value");
    EXPECT_EQ(StatsOf(*cache).sent + StatsOf(*cache).received, 0);
  }
}

TEST_P(Agreement, WorkersThatMissAndPutDoNotChaseEachOther) {
  std::array caches = {Cache(Settings()), Cache(Settings()), Cache(Settings())};
  for (const size_t size : {10, 10'000}) {
    const std::string key = std::to_string(size);
    size_t misses = 0;
    for (int request = 0; request < 90; ++request) {
      Cache& cache = caches[request % caches.size()];
      if (cache.Get(key)) continue;
      // Without values on the server, only the same bytes can stay.
      cache.Put(key, std::string(size, 'v') + (GetParam() == "log" ? "" : std::to_string(request)));
      Settle(caches[0], caches[1], caches[2]);
      ++misses;
    }
    EXPECT_EQ(misses, caches.size());
  }
}

TEST_P(Agreement, WritersOfOneKeyEndUpWithOneValue) {
  std::array caches = {Cache(Settings()), Cache(Settings()), Cache(Settings())};
  for (int round = 0; round < 30; ++round) {
    std::vector<std::jthread> writers;
    writers.reserve(caches.size());
    for (Cache& cache : caches) {
      writers.emplace_back([&cache, name = std::to_string(writers.size())] {
        for (int i = 0; i < 300; ++i) cache.Put("key", name + "/" + std::to_string(i));
      });
    }
    writers.clear();
    Settle(caches[0], caches[1], caches[2]);
    std::set<std::string> values;
    for (Cache& cache : caches) values.insert(Local(cache, "key"));
    if (GetParam() == "log") values.erase("miss");
    ASSERT_LE(values.size(), 1);
    ASSERT_THAT(values, testing::Each(testing::EndsWith("/299")));
  }
}

TEST_P(Agreement, ValueInAnotherFormatIsAMissAndErasesStillReachIt) {
  Cache old_release(Settings("fleet.format=v1"));
  Cache new_release(Settings("fleet.format=v2"));
  Load(new_release, "key", "in v2");
  old_release.Put("key", "in v1");
  Settle(old_release, new_release);
  EXPECT_EQ(Through(new_release, "key"), "miss");
  new_release.Erase("key");
  Settle(new_release, old_release);
  EXPECT_EQ(Through(old_release, "key"), "miss");
}

TEST_P(Agreement, FleetsWithOtherNamesAreLeftAlone) {
  Cache shop(Settings("fleet.name=shop"));
  Cache blog(Settings("fleet.name=blog"));
  shop.Put("key", "shop's");
  blog.Put("key", "blog's");
  Settle(shop, blog);
  blog.Clear();
  Settle(blog, shop);
  EXPECT_EQ(Local(shop, "key"), "shop's");
  EXPECT_EQ(Through(blog, "key"), "miss");
}

TEST_P(Agreement, KeysAndTagsMayBeEmptyLongOrHoldAnyBytes) {
  Cache holder(Settings());
  Cache eraser(Settings());
  const std::string odd("\0\r\n*{}%s\xff", 9);
  for (const std::string& name : {std::string(), odd, std::string(kMaxKeySize, 'k')}) {
    std::vector<std::string> tags(kMaxTags, name.substr(0, kMaxTagSize));
    holder.Put(name, odd, {.tags = tags});
    Settle(holder, eraser);
    EXPECT_EQ(Through(eraser, name), has_second_tier() ? odd : "miss");
    eraser.EraseTag(tags[0]);
    Settle(eraser, holder);
    EXPECT_EQ(Through(holder, name), "miss");
  }
  const std::string too_long(kMaxKeySize + 1, 'k');
  holder.Put("", "kept");
  EXPECT_EQ(eraser.Put(too_long, ""), Status::kKeyTooLarge);
  eraser.ErasePrefix(too_long);
  Settle(eraser, holder);
  EXPECT_EQ(Local(holder, ""), "kept");
}

TEST_P(Agreement, ObjectsStayInTheirProcessAndErasesReachThem) {
  ObjectCache<std::string> objects(Settings());
  TypedCache<std::string, std::string> typed(Settings());
  Cache bytes(Settings());
  objects.Put("key", {std::make_unique<std::string>("object")});
  Settle(objects, typed, bytes);
  EXPECT_EQ(Through(bytes, "key"), "miss");
  bytes.Put("key", "bytes, which are no std::string");
  Settle(bytes, objects, typed);
  EXPECT_FALSE(objects.Get("key"));
  EXPECT_EQ(*typed.GetOrLoad("key", [] { return std::string("loaded"); }), "loaded");
  bytes.Erase("key");
  Settle(bytes, typed);
  EXPECT_EQ(typed.Get("key"), nullptr);
}

TEST_P(Agreement, HookHearsOfTheOthersErasesAndMayCallTheCache) {
  std::atomic<int> removals = 0;
  std::optional<Cache> cache;
  const auto call = [&](const Event& event) {
    EXPECT_EQ(event.cause, Event::Cause::kErased);
    cache->Put("from the hook", "value");
    EXPECT_EQ(cache->Sync(20s), Status::kOk);
    ++removals;
  };
  cache.emplace(Settings(), Hook{call, Event::kRemoval});
  Cache eraser(Settings());
  Load(*cache, "key", "value");
  eraser.Erase("key");
  Sync(eraser);
  Sync(*cache);
  EXPECT_EQ(removals, 1);
}

TEST_P(Agreement, CallThatCannotBeFleetWideIsRefused) {
  Cache cache(Settings());
  cache.Put("key", "value");
  cache.Save(folder_ / "snapshot");
  const auto all = [](const EntryView& /*entry*/) { return true; };
  EXPECT_THAT(MessageOf([&] { cache.EraseIf(all); }), HasSubstr("cannot be made fleet-wide"));
  EXPECT_THAT(MessageOf([&] { cache.Load(folder_ / "snapshot"); }), HasSubstr("fleet-wide"));
  EXPECT_THAT(MessageOf([&] { Cache(Settings("policy=static static.snapshot=set")); }),
              HasSubstr("in a fleet"));
  EXPECT_EQ(cache.PutObject("key", {.pointer = &cache}, {.if_absent = true}),
            server_ ? Status::kNotFleetWide : Status::kConflict);
  EXPECT_EQ(cache.Increment("counter").status,
            GetParam() == "log" ? Status::kNotFleetWide : Status::kOk);
  EXPECT_EQ(Local(cache, "key"), "value");
}

TEST_P(Agreement, ClosingSendsWhatIsQueuedAndClaimsMayOutliveIt) {
  Cache holder(Settings());
  for (int i = 0; i < 5000; ++i) holder.Put(std::to_string(i), "old");
  Settle(holder);
  std::optional<Cache> leaver(Settings());
  Claim loading = ClaimToLoad(*leaver, "loading");
  Claim asking = leaver->GetOrClaim("asking");
  Future future = leaver->GetThroughAsync("absent");
  for (int i = 0; i < 5000; ++i) leaver->Erase(std::to_string(i));
  leaver.reset();
  Settle(holder);
  EXPECT_EQ(holder.GetStats().entries, 0);
  EXPECT_EQ(future.Get().status, Status::kMiss);
  EXPECT_EQ(loading.Complete("value"), Status::kConflict);
  EXPECT_TRUE(asking.role() == Claim::Role::kLoad || asking.Wait(20s));
  EXPECT_EQ(Load(holder, "loading", "own"), "own");
}

}  // namespace
}  // namespace pannier
