// ThreadSanitizer cannot see a missing fence, and a yield is a fence itself. Only the processor
// shows one, where two cores run this at the same moment.

#include <gtest/gtest.h>

#include <atomic>
#include <cstdint>
#include <vector>

#include "base/random.h"
#include "engine/every_policy.h"
#include "engine/interleave.h"
#include "engine/mutex.h"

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

}  // namespace
}  // namespace pannier
