// A system that will not give pages, or will not take them back.

#include <gtest/gtest.h>
#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

#include "base/random.h"
#include "engine/alloc/pages.h"
#include "engine/allocation_probe.h"
#include "engine/features.h"
#include "faults/injection.h"

namespace pannier {
namespace {

constexpr int64_t kBudget = 64 << 20;
// Under this policy each size takes over the whole cache.
constexpr std::string_view kSettings = "budget=64MiB seed=1 policy=lru";

int64_t AddressSpace() {
  int64_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  return pages * getpagesize();
}

// While it lives, the process may map only so much more.
class AddressLimit {
 public:
  explicit AddressLimit(int64_t more) {
    getrlimit(RLIMIT_AS, &before_);
    const rlimit limit = {static_cast<rlim_t>(AddressSpace() + more), before_.rlim_max};
    EXPECT_EQ(setrlimit(RLIMIT_AS, &limit), 0);
  }
  AddressLimit(const AddressLimit&) = delete;
  AddressLimit& operator=(const AddressLimit&) = delete;
  ~AddressLimit() { setrlimit(RLIMIT_AS, &before_); }

 private:
  rlimit before_{};
};

class Pages : public testing::Test {
 protected:
  // Puts more than a budget of each size in turn, while some old keys stay in use. Every put must
  // be stored. Calls `look` after each phase.
  void ShiftSizes(Cache& cache, const std::function<void()>& look) {
    Random random(1);
    for (const size_t typical : {1000, 65'536, 600, 4 << 20, 15'000, 1000}) {
      for (int64_t bytes = 0; bytes < kBudget * 5 / 4; ++next_key_) {
        const std::string_view value(noise_.data() + next_key_ % 1000,
                                     typical / 2 + random.Below(typical));
        ASSERT_EQ(cache.Put(Key(next_key_), value), Status::kOk) << typical << " after " << bytes;
        const uint64_t old_key = random.Below(next_key_ / 64 + 1) * 64;
        const Value old = cache.Get(Key(old_key));
        ASSERT_TRUE(std::string_view(noise_).substr(old_key % 1000).starts_with(old.view()));
        bytes += std::ssize(value);
      }
      look();
    }
    ASSERT_TRUE(Sound(cache));
  }

 private:
  const std::string noise_ = Noise(1, 7 << 20);
  uint64_t next_key_ = 0;
};

TEST_F(Pages, AddressLimitNearTheBudgetRefusesNoPutAndCostsLittleRoom) {
  if (!kResidentBytesAreOurs) GTEST_SKIP() << "a sanitizer needs address space of its own";
  const AddressLimit limit(kBudget * 12 / 10);
  Cache cache(kSettings);
  ShiftSizes(cache, [&] { EXPECT_GT(cache.GetStats().value_bytes, kBudget * 7 / 10); });
  cache.Clear();
  Reservation room = cache.Reserve("large", kBudget * 9 / 10);
  EXPECT_EQ(room.Commit(), Status::kOk);
}

TEST_F(Pages, AddressLimitBelowTheBudgetMakesPutsEvict) {
  if (!kResidentBytesAreOurs) GTEST_SKIP() << "a sanitizer needs address space of its own";
  const AddressLimit limit(kBudget * 6 / 10);
  Cache cache(kSettings);
  ShiftSizes(cache, [&] { EXPECT_GT(cache.GetStats().value_bytes, kBudget * 3 / 10); });
}

// All that is mapped is resident then.
TEST_F(Pages, LockedMemoryIsUnmappedInstead) {
  const int64_t before = MappedBytes();
  {
    const Injection injection(Fault::kPagesAreLocked, 0);
    Cache cache(kSettings);
    ShiftSizes(cache, [&] { EXPECT_LE(MappedBytes() - before, kBudget * 1.12); });
    cache.SetBudget(8 << 20);
    EXPECT_LE(MappedBytes() - before, 14 << 20);
  }
  EXPECT_EQ(MappedBytes(), before);
}

TEST_F(Pages, WhatCannotEvenBeUnmappedServesOnAndGoesBackLater) {
  Cache cache(kSettings);
  {
    const Injection injection(Fault::kPagesCannotBeUnmapped, 0);
    ShiftSizes(cache, [] {});
  }
  const int64_t stuck = MappedBytes();
  cache.Clear();
  EXPECT_GE(stuck - MappedBytes(), kBudget);
}

TEST(HugePages, HaveTheSizeThatTheSystemReports) {
  size_t size = 0;
  std::ifstream("/sys/kernel/mm/transparent_hugepage/hpage_pmd_size") >> size;
  if (size == 0) GTEST_SKIP() << "the system reports none";
  EXPECT_EQ(HugePageSize(), size);
}

}  // namespace
}  // namespace pannier
