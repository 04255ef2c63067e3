// The calls about many keys: GetMany, iteration, and erasing by tag, prefix and predicate.

#include <map>
#include <stdexcept>

#include "engine/features.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Batches);
PANNIER_TEST_EVERY_POLICY(Iteration);
PANNIER_TEST_EVERY_POLICY(Invalidation);

TEST_P(Batches, GetManyAnswersAndCountsAsSingleGetsDo) {
  Cache cache = Open("budget=1MiB clock=manual compression=lz4");
  std::vector<std::string> names;
  for (uint64_t key = 0; key < 50; ++key) {
    names.push_back(Key(key % 45));
    if (key % 3 != 0) cache.Put(Key(key), Text(key, key * 10), {.ttl = key % 5 == 0 ? 1s : 1h});
  }
  cache.AdvanceClock(1s);
  const std::vector<std::string_view> keys(names.begin(), names.end());
  std::vector<Value> values(keys.size());
  for (Value& value : values) value = Value::Copy("left over");
  const size_t hits = cache.GetMany(keys, values);
  const Stats stats = cache.GetStats();
  EXPECT_EQ(hits, 27U);
  EXPECT_EQ(stats.hits, hits);
  EXPECT_EQ(stats.misses, keys.size() - hits);
  cache.Clear();
  for (size_t i = 0; i < keys.size(); ++i) {
    const uint64_t key = i % 45;
    ASSERT_EQ(static_cast<bool>(values[i]), key % 3 != 0 && key % 5 != 0) << i;
    EXPECT_TRUE(!values[i] || values[i].view() == Text(key, key * 10)) << i;
  }
}

TEST(GetMany, StopsAtTheEndOfTheShorterSpan) {
  Cache cache("budget=1MiB");
  cache.Put("key", "value");
  const std::vector<std::string_view> keys(3, "key");
  std::vector<Value> values(2);
  EXPECT_EQ(cache.GetMany(keys, values), 2U);
  EXPECT_EQ(cache.GetMany({}, values), 0U);
  EXPECT_EQ(values.back().view(), "value");
}

TEST_P(Iteration, ShowsLiveEntriesAsTheyWerePutAndCountsNothing) {
  Cache cache = Open("budget=1MiB clock=manual compression=lz4 objective=hits");
  cache.Put("text", Text(1, 1000), {.cost = 2.5, .ttl = 10s});
  cache.Put("expired", "", {.ttl = 1s});
  cache.Put("erased", "", {.tags = {"tag"}});
  cache.EraseTag("tag");
  cache.AdvanceClock(4s);
  int visits = 0;
  cache.ForEach([&](const EntryView& entry) {
    cache.Clear();
    EXPECT_EQ(entry.key, "text");
    EXPECT_EQ(entry.value, Text(1, 1000));
    EXPECT_EQ(entry.cost, 2.5);
    EXPECT_EQ(entry.ttl, 6s);
    return ++visits != 0;
  });
  EXPECT_EQ(visits, 1);
  EXPECT_EQ(cache.GetStats().hits + cache.GetStats().misses, 0U);
}

TEST(ForEach, StopsWhereTheVisitorSaysOrThrows) {
  Cache cache("budget=4MiB");
  for (uint64_t key = 0; key < 100; ++key) cache.Put(Key(key), "");
  int visits = 0;
  cache.ForEach([&](const EntryView& /*entry*/) { return ++visits < 30; });
  EXPECT_EQ(visits, 30);
  const auto throwing = [](const EntryView& /*entry*/) { return Throw().empty(); };
  EXPECT_THROW(cache.ForEach(throwing), std::runtime_error);
  EXPECT_THROW(cache.EraseIf(throwing), std::runtime_error);
  cache.Clear();
  EXPECT_EQ(cache.GetStats().pinned_bytes, 0U);
}

TEST(ForEach, VisitsEachResidentOnceWhileTheIndexGrowsAndShrinks) {
  Cache cache("budget=8MiB shards=1");
  constexpr uint64_t kResidents = 1500;
  for (uint64_t key = 0; key < kResidents; ++key) cache.Put(Key(key), "resident");
  std::map<std::string, int> visits;
  uint64_t next = kResidents;
  cache.ForEach([&](const EntryView& entry) {
    if (entry.value != "resident") return true;
    ++visits[std::string(entry.key)];
    cache.Put(entry.key, "resident");
    for (int i = 0; i < 6 && visits.size() < 1000; ++i) cache.Put(Key(next++), "");
    for (int i = 0; i < 20 && visits.size() > 1000 && next > kResidents; ++i) {
      cache.Erase(Key(--next));
    }
    return true;
  });
  EXPECT_EQ(visits.size(), kResidents);
  for (const auto& [key, count] : visits) ASSERT_EQ(count, 1) << key;
}

TEST_P(Invalidation, ErasingATagHitsItsEntriesAndNoLaterOnes) {
  Cache cache = Open("budget=1MiB");
  cache.Put("red", "", {.tags = {"red", "red"}});
  cache.Put("both", "", {.tags = {"", "red"}});
  cache.Put("nameless", "", {.tags = {""}});
  cache.Put("was red", "", {.tags = {"red"}});
  cache.Put("was red", "");
  cache.EraseTag("unknown");
  cache.EraseTag("red");
  cache.Put("later", "", {.tags = {"red"}});
  for (const char* key : {"red", "both"}) EXPECT_FALSE(cache.Get(key)) << key;
  for (const char* key : {"nameless", "was red", "later"}) EXPECT_TRUE(cache.Get(key)) << key;
  cache.EraseTag("red");
  cache.EraseTag("");
  cache.Maintain();
  EXPECT_EQ(cache.GetStats().entries, 1U);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Invalidation, ErasingATagTouchesNoEntryAndLaterPutsFreeThem) {
  Cache cache = Open("budget=1MiB");
  for (uint64_t key = 0; key < 100; ++key) cache.Put(Key(key), "", {.tags = {"tag"}});
  cache.EraseTag("tag");
  EXPECT_EQ(cache.GetStats().entries, 100U);
  for (int i = 0; i < 400; ++i) cache.Put("busy", "");
  EXPECT_EQ(cache.GetStats().entries, 1U);
}

TEST(EraseTag, MaintainFreesEveryEntryThatHadTheTag) {
  for (const uint64_t one_in : {2, 10, 1000}) {
    Cache cache("budget=8MiB shards=1");
    for (uint64_t key = 0; key < 5000; ++key) {
      cache.Put(Key(key), "", {.tags = {key % one_in == 0 ? "kept" : "erased"}});
    }
    cache.EraseTag("erased");
    cache.Maintain();
    EXPECT_EQ(cache.GetStats().entries, 5000 / one_in);
    EXPECT_TRUE(Sound(cache));
  }
}

TEST_P(Invalidation, TagsAreChargedAndLeaveWithTheirEntries) {
  Cache cache = Open("budget=256KiB");
  for (uint64_t key = 0; key < 600; ++key) {
    ASSERT_EQ(cache.Put(Key(key), "", {.tags = {Key(key, kMaxTagSize), "shared"}}), Status::kOk);
  }
  EXPECT_LT(cache.GetStats().entries, 256U);
  EXPECT_GT(cache.GetStats().entries, 100U);
  EXPECT_TRUE(Sound(cache));
  cache.Clear();
  EXPECT_LT(cache.GetStats().bytes, 64U << 10);
}

TEST(EraseTag, TagsBeyondTheLimitsAreRefused) {
  Cache cache("budget=1MiB");
  std::vector<std::string> tags;
  while (tags.size() < kMaxTags) tags.push_back(Key(tags.size()));
  EXPECT_EQ(cache.Put("key", "", {.tags = tags}), Status::kOk);
  tags.emplace_back("one more");
  EXPECT_EQ(cache.Put("key", "", {.tags = tags}), Status::kBadTags);
  EXPECT_EQ(cache.Put("key", "", {.tags = {Key(0, kMaxTagSize + 1)}}), Status::kBadTags);
  EXPECT_FALSE(cache.Contains("key"));
}

TEST_P(Invalidation, PrefixAndPredicateEraseWhatMatchesAndCountIt) {
  Cache cache = Open("budget=1MiB clock=manual compression=lz4");
  for (uint64_t key = 0; key < 100; ++key) cache.Put(Key(key), Text(key % 2, 200));
  cache.Put("1 expired", Text(1, 200), {.ttl = 1s});
  cache.AdvanceClock(1s);
  EXPECT_EQ(cache.ErasePrefix("1"), 11U);
  const std::string odd = Text(1, 200);
  EXPECT_EQ(cache.EraseIf([&](const EntryView& entry) { return entry.value == odd; }), 44U);
  for (uint64_t key = 0; key < 100; ++key) {
    EXPECT_EQ(cache.Contains(Key(key)), key % 2 == 0 && !Key(key).starts_with("1")) << key;
  }
  EXPECT_EQ(cache.ErasePrefix(""), 45U);
  EXPECT_TRUE(Sound(cache));
}

TEST(EraseIf, ValuePutWhileThePredicateRanIsJudgedForItself) {
  Cache cache("budget=1MiB");
  cache.Put("key", "bad");
  const auto is_bad = [&](const EntryView& entry) {
    cache.Put("key", "good");
    return entry.value == "bad";
  };
  EXPECT_EQ(cache.EraseIf(is_bad), 0U);
  EXPECT_EQ(cache.Get("key").view(), "good");
}

TEST(EraseIf, EndsThoughAMatchingKeyIsOverwrittenFasterThanItIsJudged) {
  Cache cache("budget=1MiB");
  cache.Put("key", "bad");
  int calls = 0;
  const auto is_bad = [&](const EntryView& /*entry*/) {
    cache.Put("key", "bad");
    return ++calls < 1000;
  };
  EXPECT_EQ(cache.EraseIf(is_bad), 1U);
  EXPECT_FALSE(cache.Contains("key"));
}

}  // namespace
}  // namespace pannier
