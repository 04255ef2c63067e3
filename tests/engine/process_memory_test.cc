// The budget bounds the process, also while the cache saves, loads, visits, plans and shrinks.

#include <malloc.h>

#include <fstream>
#include <thread>

#include "base/random.h"
#include "engine/allocation_probe.h"
#include "engine/features.h"
#include "format/scratch_folder.h"
#include "format/snapshot.h"
#include "pannier/planner.h"

namespace pannier {
namespace {

constexpr int64_t kBudget = 64 << 20;

int64_t StatusField(const std::string& name) {
  std::ifstream status("/proc/self/status");
  int64_t kilobytes = 0;
  for (std::string word; status >> word && word != name;) {
  }
  status >> kilobytes;
  return kilobytes << 10;
}

// How far the process grew at most while it worked, and how much of that stayed.
struct Growth {
  int64_t peak = 0;
  int64_t kept = 0;
};

Growth GrowthDuring(const std::function<void()>& work) {
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << "5";  // Resets the peak.
  const int64_t before = ResidentBytes();
  work();
  return {StatusField("VmHWM:") - StatusField("RssFile:") - before, ResidentBytes() - before};
}

class ProcessMemory : public testing::Test {
 protected:
  void SetUp() override {
    if (!kResidentBytesAreOurs) GTEST_SKIP() << "a sanitizer's own memory would be measured too";
  }

  const ScratchFolder folder;
  const std::string path = folder / "snapshot";
};

TEST_F(ProcessMemory, SavingSmallEntriesTakesATwentiethOfTheBudgetAndGivesItBack) {
  Cache cache("budget=64MiB policy=lru");
  for (uint64_t key = 0; key < 800'000; ++key) cache.Put(Key(key, 24), "sixteen bytes...");
  const Growth growth =
      GrowthDuring([&] { EXPECT_EQ(cache.Save(path), cache.GetStats().entries); });
  EXPECT_LE(growth.peak, kBudget / 20);
  EXPECT_LE(growth.kept, 1 << 20);
  EXPECT_EQ(folder.Names().size(), 1U);

  // The merge of the sorted parts has kept the order, which here is that of the puts.
  const SnapshotReader snapshot(path);
  SnapshotCursor cursor(snapshot);
  for (uint64_t key = 799'999; key > 400'000; --key) ASSERT_EQ(cursor.Next()->key, Key(key, 24));
}

TEST_F(ProcessMemory, SavingAndVisitingTheLongestKeysDoesToo) {
  Cache cache("budget=64MiB shards=1");
  for (uint64_t key = 0; key < 1100; ++key) cache.Put(Key(key, kMaxKeySize), "");
  size_t visits = 0;
  const Growth growth = GrowthDuring([&] {
    cache.ForEach([&](const EntryView& /*entry*/) { return ++visits != 0; });
    EXPECT_EQ(cache.Save(path), visits);
  });
  EXPECT_EQ(visits, cache.GetStats().entries);
  EXPECT_LE(growth.peak, kBudget / 20);
}

TEST_F(ProcessMemory, LoadingALargeValueDoesNotHoldItTwice) {
  const std::string large = Noise(1, kBudget * 9 / 10);
  {
    Cache saved("budget=64MiB");
    ASSERT_EQ(saved.Put("key", large, {.ttl = 1h, .tags = {"tag"}}), Status::kOk);
    saved.Save(path);
  }
  Cache cache("budget=64MiB");
  EXPECT_LE(GrowthDuring([&] { cache.Load(path); }).peak, std::ssize(large) + kBudget / 20);
  EXPECT_TRUE(cache.Get("key").view() == large);
  EXPECT_LE(cache.GetTtl("key"), 1h);
  cache.EraseTag("tag");
  EXPECT_FALSE(cache.Contains("key"));
}

TEST_F(ProcessMemory, PlanningTakesATwentiethBesideItsCountsAndGivesAllBack) {
  const Growth whole = GrowthDuring([&] {
    Planner planner;
    for (uint64_t key = 0; key < 500'000; ++key)
      planner.Add(Key(key, 24), 200, 1, 1 + Mix(key) % 1000);
    const Growth writing = GrowthDuring([&] { planner.Write(path, {.budget = kBudget}); });
    EXPECT_LE(writing.peak, kBudget / 20);
  });
  EXPECT_LE(whole.kept, 1 << 20);

  const SnapshotReader snapshot(path);
  SnapshotCursor cursor(snapshot);
  uint64_t entries = 0;
  for (uint64_t least = 1000; const SnapshotEntry* entry = cursor.Next(); ++entries) {
    ASSERT_LE(entry->uses, std::exchange(least, entry->uses));
  }
  EXPECT_EQ(entries, kBudget / 200);
}

TEST_F(ProcessMemory, LoweringASmallBudgetGivesMemoryBackAtOnceOrInSteps) {
  for (const int64_t step : {27 << 20, 1 << 20}) {
    const Growth growth = GrowthDuring([&, cache = std::make_shared<Cache>("budget=31MiB")] {
      Random random(1);
      for (uint64_t key = 0; key < 150'000; ++key)
        cache->Put(Key(key), std::string(random.Below(500), 'v'));
      const int64_t full = ResidentBytes();
      for (int64_t budget = (31 << 20) - step; budget >= 4 << 20; budget -= step) {
        ASSERT_EQ(cache->SetBudget(budget), Status::kOk);
      }
      EXPECT_GE(full - ResidentBytes(), 23 << 20) << step;
      EXPECT_TRUE(Sound(*cache));
    });
    EXPECT_LE(growth.peak, (31 << 20) * 1.25) << step;
  }
}

using PolicyTables = EveryPolicy;
INSTANTIATE_TEST_SUITE_P(, PolicyTables,
                         testing::Values("policy=lfu", "policy=gdsf", "policy=size", "policy=lru-k",
                                         "policy=static static.fallback=lru static.period=1h"),
                         NameOfSettings);

TEST_P(PolicyTables, FollowTheBudgetOnceTinyEntriesHaveGone) {
  if (!kResidentBytesAreOurs) GTEST_SKIP() << "a sanitizer's own memory would be measured too";
  const std::string large(1 << 20, 'v');
  std::optional<Cache> cache;
  const Growth shift = GrowthDuring([&] {
    cache = Open("budget=48MiB clock=manual");
    for (uint64_t key = 0; key < 700'000; ++key) cache->Put(Key(key), "", {.ttl = 1s});
    cache->AdvanceClock(1s);
    for (uint64_t key = 0; key < 100; ++key) cache->Put(Key(key), large);
  });
  EXPECT_LE(shift.peak, (48 << 20) * 1.15);
  const Growth lowering = GrowthDuring([&] { cache->SetBudget(12 << 20); });
  EXPECT_LE(shift.kept + lowering.kept, 16 << 20);
}

PANNIER_TEST_EVERY_POLICY(Repacking);

TEST_P(Repacking, LeavesValuesPinsLifetimesAndTagsAsTheyWereBesideOtherThreads) {
  Cache cache = Open("budget=4MiB clock=manual");
  for (uint64_t key = 0; key < 1000; ++key) {
    cache.Put(Key(key), Noise(key, 300),
              {.ttl = key % 2 == 0 ? 1s : kForever, .tags = {Key(key % 3)}});
  }
  const Value pin = cache.Get(Key(1));
  std::atomic<bool> done = false;
  InParallel(2, [&](size_t thread) {
    for (uint64_t i = 0; thread == 1 && !done; ++i) {
      ASSERT_EQ(cache.Get(Key(i % 1000)).view(), Noise(i % 1000, 300));
      cache.Increment("counter");
    }
    for (int i = 0; thread == 0 && i < 6; ++i) cache.SetBudget(i % 2 == 0 ? 2 << 20 : 4 << 20);
    done = true;
  });
  EXPECT_NE(cache.Get(Key(1)).data(), pin.data());
  EXPECT_EQ(pin.view(), Noise(1, 300));
  EXPECT_TRUE(Sound(cache));
  cache.AdvanceClock(1s);
  cache.EraseTag("0");
  for (uint64_t key = 0; key < 1000; ++key) {
    ASSERT_EQ(cache.Contains(Key(key)), key % 2 != 0 && key % 3 != 0) << key;
  }
}

TEST_P(Repacking, LeavesThePolicysRankingAsItWas) {
  const ScratchFolder folder;
  const auto ranking = [&](bool repack) {
    Cache cache = Open("budget=4MiB");
    Random random(1);
    for (int i = 0; i < 3000; ++i) Request(cache, random.Below(1 + random.Below(1000)), 100);
    // The second is too small a step to move anything.
    cache.SetBudget(repack ? 3 << 20 : (3 << 20) + 1);
    cache.Save(folder / "saved");
    const SnapshotReader snapshot(folder / "saved");
    std::vector<std::pair<std::string, uint64_t>> entries;
    for (SnapshotCursor cursor(snapshot); const SnapshotEntry* entry = cursor.Next();) {
      entries.emplace_back(entry->key, entry->uses);
    }
    return entries;
  };
  EXPECT_EQ(ranking(true), ranking(false));
}

}  // namespace
}  // namespace pannier
