#ifndef PANNIER_ENGINE_MEMORY_REQUEST_CLOCK_H_
#define PANNIER_ENGINE_MEMORY_REQUEST_CLOCK_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "base/relaxed.h"
#include "engine/memory/thread_state.h"

namespace pannier {

// Counts requests, which is how policies tell time. A thread reports its requests in batches, so
// one thread reads an exact time and several read times that are within a batch of each other.
class alignas(kCacheLine) RequestClock {
 public:
  void Count(ThreadState& thread) {
    if (++thread.unreported_requests >= batch_.load()) [[unlikely]] {
      reported_.Add(std::exchange(thread.unreported_requests, 0));
    }
  }

  uint64_t Now(const ThreadState& thread) const {
    return reported_.load() + thread.unreported_requests;
  }

  // Each report costs every other thread a cache miss, so more threads report less often.
  void ShareAmong(size_t threads) {
    batch_.store(static_cast<uint32_t>(std::min(threads * kBatchForEachThread, kMaxBatch)));
  }

 private:
  // One miss in this many requests is a fraction of a nanosecond for each.
  static constexpr size_t kBatchForEachThread = 256;
  // Bounds the disagreement between threads.
  static constexpr size_t kMaxBatch = 16'384;

  Relaxed<uint64_t> reported_;
  Relaxed<uint32_t> batch_{kBatchForEachThread};
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_MEMORY_REQUEST_CLOCK_H_
