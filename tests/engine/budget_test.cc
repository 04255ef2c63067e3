// The promises about memory, sizes and shards.

#include <algorithm>
#include <stdexcept>

#include "base/random.h"
#include "engine/allocation_probe.h"
#include "engine/every_policy.h"
#include "engine/process.h"
#include "format/scratch_folder.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Budgets);

// By the allocator's own books.
testing::AssertionResult HeapGrewAtMost(int64_t before, uint64_t bytes) {
  // What the test framework and the allocator's thread caches may hold on to meanwhile.
  constexpr int64_t kSlack = 48 << 10;
#ifdef __SANITIZE_THREAD__
  // It rounds sizes up by as much as a quarter, which the cache knows nothing of.
  bytes += bytes / 4;
#endif
  const int64_t growth = HeapInUse() - before;
  if (growth <= static_cast<int64_t>(bytes) + kSlack) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "the heap grew by " << growth << ", not " << bytes;
}

TEST_P(Budgets, ChurnFromSeveralThreadsStaysWithinTheBudget) {
  constexpr uint64_t kBudget = 512 << 10;
  constexpr size_t kThreads = 4;
  // The first threads of a process leave some memory with the C library.
  InParallel(kThreads, [](size_t thread) { EXPECT_FALSE(Noise(thread, 100).empty()); });
  const int64_t heap_before = HeapInUse();
  Cache cache = Open("budget=512KiB shards=4");
  // Key size, value size, and the least that such an entry can take.
  for (const std::array<size_t, 3> sizes : {std::array<size_t, 3>{1000, 1, 1000}, {0, 0, 48}}) {
    const uint64_t puts = 20 * kBudget / sizes[2];
    InParallel(kThreads, [&](size_t thread) {
      for (uint64_t key = thread; key < puts; key += kThreads) {
        ASSERT_EQ(cache.Put(Key(key, sizes[0]), std::string(sizes[1], 'v')), Status::kOk);
      }
    });
    EXPECT_TRUE(Sound(cache));
    const Stats stats = cache.GetStats();
    EXPECT_LE(stats.bytes, kBudget);
    EXPECT_GT(stats.bytes, kBudget * 9 / 10);
    EXPECT_TRUE(HeapGrewAtMost(heap_before, stats.bytes));
  }
}

TEST_P(Budgets, UniqueKeysLeaveMemoryFlat) {
  const int64_t heap_before = HeapInUse();
  Cache cache = Open("budget=256KiB ttl=1h");
  const std::string value(500, 'v');
  uint64_t key = 0;
  const auto put_budgets = [&](uint64_t budgets) {
    for (uint64_t i = 0; i < budgets * (256 << 10) / value.size(); ++i)
      cache.Put(Key(key++), value);
    return cache.GetStats().entries;
  };
  const uint64_t early_entries = put_budgets(20);
  // History that grew without bound would stay in the budget by crowding out the entries.
  EXPECT_GT(put_budgets(80), early_entries * 95 / 100);
  EXPECT_TRUE(HeapGrewAtMost(heap_before, 256 << 10));
}

TEST_P(Budgets, ClosingGivesEverythingBack) {
  const std::string value(4000, 'v');
  const ScratchFolder folder;
  const std::string with_threads = " maintenance=1h trace=" + folder / "trace";
  const auto open_fill_close = [&](int round) {
    Cache cache = Open("budget=128KiB" + (round % 50 == 0 ? with_threads : ""));
    for (uint64_t key = 0; key < 40; ++key) cache.Put(Key(key), value);
    ASSERT_GT(cache.GetStats().evictions, 0U);
  };
  // In a thread, since glibc counts the blocks that it keeps for one as in use until that ends.
  const auto heap_after = [&](int rounds) {
    InParallel(1, [&](size_t /*thread*/) {
      const size_t threads = LiveThreads();
      const size_t descriptors = OpenDescriptors();
      for (int round = 0; round < rounds; ++round) open_fill_close(round);
      EXPECT_LE(LiveThreads(), threads + 2);  // Those of the last round may linger.
      EXPECT_EQ(OpenDescriptors(), descriptors);
    });
    return HeapInUse();
  };
  const int64_t heap = heap_after(1);
  EXPECT_LT(heap_after(1000) - heap, 16'000);  // Less than the smallest leak in each round.
}

TEST_P(Budgets, HalfTheBudgetIsStoredDespite64Shards) {
  Cache cache = Open("budget=16MiB shards=64");
  FillUntilEviction(cache, 10'000);
  const std::string half = Noise(1, 8 << 20);
  ASSERT_EQ(cache.Put("half", half), Status::kOk);
  EXPECT_TRUE(cache.Get("half").view() == half);
  // It took no more room than it needed.
  EXPECT_GT(cache.GetStats().bytes, (16U << 20) * 95 / 100);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Budgets, FirstEvictionComesWhenTheCacheIsNearlyFull) {
  constexpr size_t kThreads = 4;
  Cache cache = Open("budget=2MiB shards=64");
  InParallel(kThreads, [&](size_t thread) { cache.Put(Key(thread, 20), "leaves idle credit"); });
  uint64_t bytes_before = 0;
  for (uint64_t key = 0; cache.GetStats().evictions == 0;) {
    bytes_before = cache.GetStats().bytes;
    for (int i = 0; i < 10; ++i) cache.Put(Key(key++), std::string(1000, 'v'));
  }
  EXPECT_GE(bytes_before, (2U << 20) * 95 / 100);
}

TEST_P(Budgets, TinyBudgetsWorkOrAreRefusedAtOpen) {
  for (const std::string budget : {"0", "1", "4KiB"}) {
    try {
      Open("budget=" + budget);
      ADD_FAILURE() << budget << " is less than an empty cache takes";
    } catch (const std::invalid_argument& error) {
      EXPECT_NE(std::string(error.what()).find("'budget'"), std::string::npos) << error.what();
    }
  }
  Cache cache = Open("budget=64KiB");
  for (uint64_t key = 0; key < 5000; ++key) {
    ASSERT_FALSE(Request(cache, key, key % 200));
    ASSERT_TRUE(cache.Contains(Key(key)));
  }
  EXPECT_GT(cache.GetStats().entries, 100U);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Budgets, RoomForExactlyOneEntryHoldsTheLatest) {
  size_t size = 64 << 10;
  while (Open("budget=64KiB").Put("0", std::string(size, 'v')) != Status::kOk) size -= 256;
  // Under jemalloc it is the size class of 32 KiB, with the header.
  EXPECT_GT(size, 31U << 10);
  // Short of the very largest, by what a policy may come to remember of the keys before.
  size -= 8 << 10;
  Cache cache = Open("budget=64KiB");
  for (uint64_t key = 0; key < 200; ++key) {
    ASSERT_FALSE(Request(cache, key, size));
    ASSERT_EQ(cache.Get(Key(key)).size(), size);
    ASSERT_EQ(cache.GetStats().entries, 1U);
  }
}

TEST_P(Budgets, KeyThatGrowsWithinTheRoomLeftEvictsNobody) {
  Cache cache = Open("budget=4MiB shards=8");
  ASSERT_EQ(cache.Put("growing", Noise(1, 1 << 20)), Status::kOk);
  uint64_t keys = 0;
  while (cache.GetStats().bytes < 3500 << 10) cache.Put(Key(keys++), Noise(2, 10'000));
  // The old and the new value do not fit side by side.
  const std::string grown = Noise(3, 1200 << 10);
  ASSERT_EQ(cache.Put("growing", grown), Status::kOk);
  EXPECT_TRUE(cache.Get("growing").view() == grown);
  EXPECT_EQ(cache.GetStats().evictions, 0U);
  EXPECT_EQ(cache.GetStats().entries, keys + 1);
}

TEST_P(Budgets, HitRatioRecoversEachTimeTheSizesShift) {
  if (GetParam() == "policy=size") GTEST_SKIP() << "by its definition, large values starve";
  constexpr uint64_t kBudget = 64 << 20;
  Cache cache = Open("budget=64MiB");
  Random random(1);
  uint64_t first_key = 0;
  for (const size_t size : {2000, 1 << 20, 2000}) {
    // Objects spare the copying.
    const auto request = [&](uint64_t key) {
      const bool hit = static_cast<bool>(cache.Get(Key(key)));
      if (!hit) cache.PutObject(Key(key), {.pointer = &cache, .size = size});
      return hit;
    };
    // The cache is full of the last phase's entries, and this phase's take about a third of it.
    const uint64_t keys = kBudget / 3 / (size + 200);
    for (uint64_t filler = 0; filler < 4 * keys; ++filler) request(first_key++);
    uint64_t hits = 0;
    for (int round = 0; round < 300 && hits < 950; ++round) {
      hits = 0;
      for (int i = 0; i < 1000; ++i) hits += request(first_key + random.Below(keys));
    }
    EXPECT_GE(hits, 950U) << "with values of " << size << " bytes";
    first_key += keys;
  }
}

TEST_P(Budgets, EachAllocationMayFail) {
  const std::string value(3000, 'v');
  for (size_t failing = 0;; ++failing) {
    Cache cache = Open("budget=128KiB");
    size_t refused = 0;
    bool failed = false;
    {
      const AllocationProbe probe(failing);
      for (uint64_t i = 0; i < 120; ++i) {
        const Status status = cache.Put(Key(i % 70), value);
        refused += status == Status::kOutOfMemory ? 1 : 0;
        if (cache.Contains(Key(i % 70)) != (status == Status::kOk)) refused += 100;
      }
      failed = probe.has_failed();
    }
    ASSERT_LE(refused, 1U) << "allocation " << failing;
    ASSERT_EQ(cache.GetStats().refusals, refused) << "allocation " << failing;
    ASSERT_TRUE(Sound(cache)) << "allocation " << failing;
    if (!failed) break;
  }
}

}  // namespace
}  // namespace pannier
