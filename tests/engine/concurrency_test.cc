// Many threads at once. These are the tests that ThreadSanitizer is for.

#include <atomic>
#include <latch>
#include <mutex>
#include <thread>

#include "base/random.h"
#include "engine/engine.h"
#include "engine/every_policy.h"
#include "engine/history.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Threads);

// Random calls from more threads than there are cores, checked against a History.
class Stress {
 public:
  Stress(Cache& cache, uint64_t keys, uint64_t steps)
      : cache_(cache), keys_(keys), history_(keys, kThreads * steps) {
    InParallel(kThreads, [&](size_t thread) {
      Random random(thread);
      std::vector<Value> pins(thread);  // Some threads hold more pins than their state has slots.
      for (uint64_t step = 0; step < steps && !testing::Test::HasFailure(); ++step) {
        Step(random, pins);
      }
    });
  }

 private:
  static constexpr size_t kThreads = 10;

  void Step(Random& random, std::vector<Value>& pins) {
    const uint64_t key = random.Below(1 + random.Below(keys_));
    const uint64_t choice = random.Below(4000);
    if (choice < 2400) return Get(key, random, pins);
    const uint64_t ticket = history_.Begin();
    if (choice < 3700) {
      const size_t padding = random.Below(uint64_t{8} << random.Below(10));
      EXPECT_EQ(cache_.Put(Key(key), History::ValueFor(key, ticket, padding), {.cost = choice % 9}),
                Status::kOk);
      history_.End(key, ticket);
    } else if (choice < 3990) {
      cache_.Erase(Key(key));
      history_.End(key, ticket);
    } else if (choice < 3999) {
      const Stats stats = cache_.GetStats();
      EXPECT_LE(stats.key_bytes + stats.value_bytes + stats.pinned_bytes, stats.bytes);
    } else {
      cache_.Clear();
      history_.EndClear(ticket);
    }
  }

  void Get(uint64_t key, Random& random, std::vector<Value>& pins) {
    const uint64_t floor = history_.Floor(key);
    Value value = cache_.Get(Key(key));
    if (!value) return;
    if (random.Below(100) == 0) std::this_thread::yield();
    EXPECT_TRUE(history_.Allows(key, floor, value.view()));
    if (!pins.empty()) std::swap(value, pins[random.Below(pins.size())]);
    if (random.Below(20) == 0) {
      // Another thread will release it.
      const std::scoped_lock lock(mutex_);
      std::swap(value, passed_on_);
    }
  }

  Cache& cache_;
  const uint64_t keys_;
  History history_;
  std::mutex mutex_;
  Value passed_on_;
};

TEST_P(Threads, NoGetReturnsAStaleTornOrForeignValue) {
  Cache cache = Open("budget=512KiB shards=4");
  const Stress stress(cache, 4000, 6000);
  EXPECT_TRUE(Sound(cache));
  EXPECT_GT(cache.GetStats().hits, 1000U);
  EXPECT_GT(cache.GetStats().evictions, 100U);
}

TEST_P(Threads, FewHotKeysStayConsistentWhenEveryHashCollides) {
  Cache cache = Engine::Open(OptionsWith("budget=512KiB"), {}, /*hash_mask=*/0);
  const Stress stress(cache, 20, 2000);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Threads, ReaderNeverMissesWhileTheIndexChangesAndValuesAreReplaced) {
  Cache cache = Open("budget=64MiB shards=1");
  constexpr uint64_t kResidents = 50;
  for (uint64_t key = 0; key < kResidents; ++key) cache.Put(Key(key), Key(key));
  std::atomic<bool> done = false;
  InParallel(3, [&](size_t thread) {
    if (thread == 0) {
      for (uint64_t key = kResidents; key < 6000; ++key) cache.Put(Key(key), "");
      for (uint64_t key = kResidents; key < 6000; ++key) cache.Erase(Key(key));
      done = true;
    }
    for (uint64_t step = 0; !done; ++step) {
      const std::string key = Key(step % kResidents);
      if (thread == 1 && step % 7 == 0) cache.Put(key, key);
      ASSERT_EQ(cache.Get(key).view(), key);
    }
  });
}

TEST_P(Threads, LargePutsThatCompeteForTheBudgetAllSucceed) {
  Cache cache = Open("budget=1MiB");
  const std::string value(600'000, 'v');
  InParallel(4, [&](size_t thread) {
    for (int i = 0; i < 40; ++i) ASSERT_EQ(cache.Put(Key(thread), value), Status::kOk);
  });
  EXPECT_EQ(cache.GetStats().entries, 1U);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Threads, MoreThreadsThanTheBudgetHasStatesForAreServedAndCounted) {
  Cache cache = Open("budget=64KiB");
  constexpr size_t kThreads = 40;
  InParallel(kThreads, [&](size_t thread) {
    for (uint64_t i = 0; i < 200; ++i) {
      Request(cache, (thread + i) % 50, 100);
      if (i % 20 == 0) std::this_thread::yield();
    }
  });
  const Stats stats = cache.GetStats();
  EXPECT_EQ(stats.hits + stats.misses, kThreads * 200);
  EXPECT_EQ(stats.entries, 50U);
  EXPECT_TRUE(Sound(cache));
}

TEST(ThreadLife, StatesWithTheirThreadCachesTakeASixteenthOfTheBudgetAtMost) {
  constexpr uint64_t kBudget = 1 << 20;
  constexpr size_t kThreads = 60;
  constexpr uint64_t kTableOfStates = 2048;
  // Only a cache that opens this large has thread caches.
  Cache cache("budget=32MiB shards=1");
  ASSERT_EQ(cache.SetBudget(kBudget), Status::kOk);
  std::latch all_have_called(kThreads);
  InParallel(kThreads, [&](size_t /*thread*/) {
    cache.Get("key");
    all_have_called.arrive_and_wait();
  });
  EXPECT_LE(Engine::Of(cache).memory.threads.Charged(), kBudget / 16 + kTableOfStates);
}

TEST(ThreadLife, ShortThreadsReuseOneState) {
  Cache cache("budget=1MiB");
  cache.Put("key", "value");
  const uint64_t bytes = cache.GetStats().bytes;
  for (int i = 0; i < 10'000; ++i) std::thread([&] { cache.Get("key"); }).join();
  EXPECT_EQ(cache.GetStats().hits, 10'000U);
  EXPECT_EQ(cache.GetStats().bytes, bytes);
}

TEST(ThreadLife, ThreadMayCallTheCacheAsItEnds) {
  struct LastWords {
    ~LastWords() { cache.Put("last", cache.Get("first").view()); }
    Cache& cache;
  };
  Cache cache("budget=1MiB");
  std::thread([&] {
    thread_local const LastWords last_words{cache};
    cache.Put("first", "words");
  }).join();
  EXPECT_EQ(cache.Get("last").view(), "words");
}

}  // namespace
}  // namespace pannier
