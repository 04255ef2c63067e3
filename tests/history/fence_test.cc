// ThreadSanitizer reports no missing fence, and a yield is a fence itself. So the reader's fence
// and the writer's each have a test here.

#include <gtest/gtest.h>

#include <atomic>
#include <cstdint>
#include <functional>
#include <future>
#include <vector>

#include "base/random.h"
#include "engine/every_policy.h"
#include "engine/support/interleave.h"
#include "engine/support/mutex.h"

namespace pannier {
namespace {

// Stores that miss the processor's cache keep this thread's later stores from other cores, but do
// not hold up its loads.
class StoreJam {
 public:
  void Make() {
    for (int i = 0; i < kStores; ++i) {
      memory_[random_.Below(memory_.size())].store(1, std::memory_order_relaxed);
    }
  }

 private:
  static constexpr int kStores = 16;

  std::vector<std::atomic<uint64_t>> memory_ = std::vector<std::atomic<uint64_t>>(8 << 20);
  Random random_{1};
};

// The processor shows this fault, where two cores run the test at the same moment.
TEST(Fences, ObjectIsNotDeletedUnderAReaderWhoseStoresAreLate) {
  if (kCanInterleave) GTEST_SKIP() << "this build is too slow for a store to be late";
  std::vector<std::atomic<bool>> deleted(500'000);
  const auto mark = [](void* flag, void* /*context*/) {
    static_cast<std::atomic<bool>*>(flag)->store(true, std::memory_order_relaxed);
  };
  StoreJam jam;
  Cache cache("budget=1MiB");
  std::atomic<bool> done = false;
  InParallel(2, [&](size_t thread) {
    if (thread == 0) {
      for (std::atomic<bool>& flag : deleted) cache.PutObject("key", {&flag, 1, mark});
      done = true;
    }
    while (!done) {
      jam.Make();
      const Value value = cache.Get("key");
      if (!value) continue;
      for (int i = 0; i < 20; ++i) Pause();
      ASSERT_FALSE(reinterpret_cast<const std::atomic<bool>*>(value.data())->load());
    }
  });
}

#ifdef __SANITIZE_THREAD__
thread_local std::function<void()> at_full_fence;

// This build makes each fence a call.
// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
extern "C" void __real___tsan_atomic_thread_fence(int order);
extern "C" void __wrap___tsan_atomic_thread_fence(int order) {
  __real___tsan_atomic_thread_fence(order);
  if (order == __ATOMIC_SEQ_CST && at_full_fence) at_full_fence();
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

// An x86 hides this fault, since the unlock that follows an unlink is a full fence there.
TEST(Fences, FullFenceComesBetweenUnlinkingAnObjectAndDeletingIt) {
  struct Seen {
    bool fence_after_unlink = false;
    bool deleted_after_fence = false;
  } seen;
  const auto note = [](void* object, void* /*context*/) {
    Seen& noted = *static_cast<Seen*>(object);
    noted.deleted_after_fence = noted.fence_after_unlink;
  };
  Cache cache("budget=1MiB");
  ASSERT_EQ(cache.PutObject("key", {&seen, 1, note}), Status::kOk);
  at_full_fence = [&] {
    const auto is_gone = [&] { return !cache.Contains("key"); };
    seen.fence_after_unlink |= std::async(std::launch::async, is_gone).get();
  };
  cache.Erase("key");
  at_full_fence = nullptr;
  EXPECT_TRUE(seen.deleted_after_fence);
}
#endif

}  // namespace
}  // namespace pannier
