// Counters, and compare-and-swap by a token.

#include <array>
#include <thread>

#include "engine/features.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Counters);
PANNIER_TEST_EVERY_POLICY(Tokens);

TEST_P(Counters, StartWithTheOptionsAndThenKeepTheirLifetimeTagsAndCost) {
  Cache cache = Open("budget=1MiB clock=manual");
  EXPECT_EQ(cache.Increment("key", 5, {.cost = 3, .ttl = 1s, .tags = {"tag"}}).value, 5);
  cache.AdvanceClock(600ms);
  EXPECT_EQ(cache.Increment("key", -7, {.ttl = 1s}).value, -2);
  cache.ForEach([](const EntryView& entry) {
    EXPECT_TRUE(entry.value == "-2" && entry.cost == 3 && entry.ttl == 400ms);
    return true;
  });
  cache.EraseTag("tag");
  EXPECT_EQ(cache.Increment("key", 1, {.if_present = true}).status, Status::kConflict);
  EXPECT_EQ(cache.Increment("key").value, 1);
  EXPECT_EQ(cache.GetStats().hits, 1U);
}

TEST_P(Counters, WhatIsNoNumberOrWouldOverflowStays) {
  Cache cache = Open("budget=1MiB");
  for (const char* text : {"", "x", "1.5", " 1", "+1", "1 ", "9223372036854775808"}) {
    cache.Put("key", text);
    EXPECT_EQ(cache.Increment("key").status, Status::kNotANumber) << text;
    EXPECT_EQ(cache.Get("key").view(), text);
  }
  std::atomic<int> deletions = 0;
  cache.PutObject("key", Counted(deletions));
  EXPECT_EQ(cache.Increment("key").status, Status::kNotANumber);
  for (const int64_t limit : {INT64_MAX, INT64_MIN}) {
    cache.Erase("key");
    EXPECT_EQ(cache.Increment("key", limit).value, limit);
    EXPECT_EQ(cache.Increment("key", limit > 0 ? 1 : -1).status, Status::kOverflow);
    EXPECT_EQ(cache.Increment("key", 0).value, limit);
  }
}

TEST_P(Counters, KeepTheirPrefixOrTheLackOfIt) {
  Cache cache = Open("budget=1MiB");
  cache.Put("bare", "1");
  for (const char* key : {"bare", "new", "new"}) cache.Increment(key, 1, {}, "n:");
  EXPECT_EQ(cache.Get("bare").view(), "2");
  EXPECT_EQ(cache.Get("new").view(), "n:2");
}

TEST_P(Counters, EightThreadsLoseNothingAndNoTwoGetTheSameSum) {
  Cache cache = Open("budget=1MiB");
  constexpr int64_t kTotal = 8 * int64_t{2000};
  std::atomic<int64_t> sum_of_sums = 0;
  InParallel(8, [&](size_t /*thread*/) {
    for (int i = 0; i < kTotal / 8; ++i)
      sum_of_sums += cache.Increment("key", 1, {.ttl = 1h}).value;
  });
  EXPECT_EQ(sum_of_sums, kTotal * (kTotal + 1) / 2);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Tokens, MatchUntilAnyPutEvenOfTheSameBytes) {
  Cache cache = Open("budget=1MiB compression=lz4");
  const std::string text = Text(1, 1000);
  const ValueWithToken missed = cache.GetWithToken("key");
  EXPECT_FALSE(missed.value);
  EXPECT_EQ(cache.Put("key", text, {.if_token = missed.token}), Status::kOk);
  EXPECT_EQ(cache.Put("key", text, {.if_token = missed.token}), Status::kConflict);
  for (int i = 0; i < 100; ++i) {
    const uint64_t token = cache.GetWithToken("key").token;
    cache.Put("key", text);
    EXPECT_EQ(cache.Put("key", "new", {.if_token = token}), Status::kConflict);
    const ValueWithToken got = cache.GetWithToken("key");
    EXPECT_EQ(got.value.view(), text);
    EXPECT_EQ(cache.Put("key", "new", {.if_token = token}), Status::kConflict);
    EXPECT_EQ(cache.Put("key", text, {.if_token = got.token}), Status::kOk);
  }
  EXPECT_EQ(cache.GetStats().hits, 200U);
  const uint64_t token = cache.GetWithToken("key").token;
  cache.Erase("key");
  EXPECT_EQ(cache.Put("key", "new", {.if_token = token}), Status::kConflict);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Tokens, ObjectIsSwappedByItsTokenOrItsView) {
  Cache cache = Open("budget=1MiB");
  std::array<std::atomic<int>, 4> deletions = {};
  cache.PutObject("key", Counted(deletions[0]));
  const ValueWithToken first = cache.GetWithToken("key");
  EXPECT_EQ(cache.PutObject("key", Counted(deletions[1]), {.if_token = first.token}), Status::kOk);
  EXPECT_EQ(cache.PutObject("key", Counted(deletions[2]), {.if_value = first.value.view()}),
            Status::kConflict);
  EXPECT_EQ(cache.PutObject("key", Counted(deletions[3]), {.if_value = cache.Get("key").view()}),
            Status::kOk);
  EXPECT_TRUE(deletions[1] == 1 && deletions[2] == 1 && deletions[3] == 0);
}

TEST(TokensInALargeCache, SurviveTheMovesOfCompaction) {
  Cache cache("budget=32MiB");
  std::vector<uint64_t> tokens;
  for (uint64_t key = 0; key < 20'000; ++key) {
    cache.Put(Key(key), std::string(1000, 'v'), {.if_token = 0});
    if (key % 10 == 0) tokens.push_back(cache.GetWithToken(Key(key)).token);
  }
  const auto addresses = [&] {
    std::vector<const char*> all;
    for (uint64_t key = 0; key < 20'000; key += 10) all.push_back(cache.Get(Key(key)).data());
    return all;
  };
  const std::vector<const char*> before = addresses();
  cache.EraseIf([](const EntryView& entry) { return !entry.key.ends_with('0'); });
  cache.Maintain();
  EXPECT_NE(addresses(), before);
  for (uint64_t i = 0; i < tokens.size(); ++i) {
    ASSERT_EQ(cache.Put(Key(10 * i), "new", {.if_token = tokens[i]}), Status::kOk);
  }
}

TEST_P(Tokens, EightThreadsSwapAndLoseNothing) {
  Cache cache = Open("budget=1MiB");
  InParallel(8, [&](size_t /*thread*/) {
    for (int added = 0, tries = 0; added < 100; ++tries) {
      const auto [old, token] = cache.GetWithToken("key");
      if (tries % 32 == 0) std::this_thread::yield();
      const std::string next = std::string(old.view()) + "x";
      added += cache.Put("key", next, {.if_token = token}) == Status::kOk ? 1 : 0;
    }
  });
  EXPECT_EQ(cache.Get("key").size(), 800U);
  EXPECT_TRUE(Sound(cache));
}

}  // namespace
}  // namespace pannier
