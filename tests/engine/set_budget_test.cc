// Changing the budget while serving.

#include <unistd.h>

#include <fstream>
#include <stdexcept>

#include "engine/features.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Resizing);

void PutKeys(Cache& cache, uint64_t from, uint64_t to, size_t size) {
  const std::string value(size, 'v');
  for (uint64_t key = from; key < to; ++key) ASSERT_EQ(cache.Put(Key(key), value), Status::kOk);
}

// The evictions leave most slabs part empty, until the compaction that follows them.
TEST(ResizingFar, LeavesTheNewBudgetFull) {
  Cache cache("budget=512MiB seed=1");
  PutKeys(cache, 0, 150'000, 4000);
  ASSERT_EQ(cache.SetBudget(32 << 20), Status::kOk);
  EXPECT_GT(cache.GetStats().bytes, (32U << 20) - (256U << 10));
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Resizing, LoweringEvictsNoMoreThanItMustAndRaisingMakesRoom) {
  Cache cache = Open("budget=1MiB");
  PutKeys(cache, 0, 300, 4000);
  EXPECT_EQ(cache.SetBudget(256 << 10), Status::kOk);
  const Stats lowered = cache.GetStats();
  EXPECT_EQ(lowered.budget, 256U << 10);
  EXPECT_GT(lowered.bytes, lowered.budget * 9 / 10);
  EXPECT_TRUE(Sound(cache));
  EXPECT_EQ(cache.Put("large", std::string(300'000, 'v')), Status::kValueTooLarge);

  EXPECT_EQ(cache.SetBudget(4 << 20), Status::kOk);
  PutKeys(cache, 300, 400, 30'000);
  EXPECT_EQ(cache.GetStats().evictions, lowered.evictions);
  EXPECT_EQ(cache.options().budget, 1U << 20);
  EXPECT_TRUE(Sound(cache));
}

TEST_P(Resizing, LoweringGoesOnlyAsFarAsPinsAllow) {
  Cache cache = Open("budget=1MiB");
  PutKeys(cache, 0, 1, 500'000);
  Value pin = cache.Get(Key(0));
  EXPECT_EQ(cache.SetBudget(256 << 10), Status::kPinned);
  EXPECT_GT(cache.GetStats().budget, 500'000U);
  EXPECT_LT(cache.GetStats().budget, 650'000U);
  EXPECT_TRUE(Sound(cache));
  pin.Reset();
  EXPECT_EQ(cache.SetBudget(256 << 10), Status::kOk);
  EXPECT_EQ(cache.GetStats().budget, 256U << 10);
}

TEST(SetBudget, EveryBudgetThatIsNotRefusedIsReached) {
  Cache cache("budget=32MiB ttl=1h");
  PutKeys(cache, 0, 300, 10);
  uint64_t budget = 1 << 20;
  try {
    for (;; budget = budget * 3 / 4) ASSERT_EQ(cache.SetBudget(budget), Status::kOk) << budget;
  } catch (const std::invalid_argument&) {
    EXPECT_GT(cache.GetStats().budget, budget);
  }
  EXPECT_THROW(cache.SetBudget(0), std::invalid_argument);
  EXPECT_THROW(cache.SetBudget(UINT64_MAX), std::invalid_argument);
  PutKeys(cache, 300, 400, 10);
  EXPECT_TRUE(Sound(cache));
}

int64_t ResidentBytes() {
  int64_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * sysconf(_SC_PAGESIZE);
}

TEST(SetBudget, LoweringGivesMemoryBackToTheSystem) {
  Cache cache("budget=32MiB");
  for (uint64_t key = 0; key < 10'000; ++key)
    PutKeys(cache, key, key + 1, key % 10 ? 1000 : 25'000);
  const int64_t before = ResidentBytes();
  EXPECT_EQ(cache.SetBudget(4 << 20), Status::kOk);
  EXPECT_GT(before - ResidentBytes(), 20 << 20);
  EXPECT_TRUE(Sound(cache));
}

}  // namespace
}  // namespace pannier
