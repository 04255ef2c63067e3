#ifndef PANNIER_ENGINE_SUPPORT_MUTEX_H_
#define PANNIER_ENGINE_SUPPORT_MUTEX_H_

#include <absl/base/thread_annotations.h>

#include <atomic>
#include <cstdint>

#include "base/prefetch.h"
#include "engine/support/interleave.h"

namespace pannier {

// Tells the processor that this thread is waiting in a loop.
inline void Pause() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("isb");
#endif
}

// A lock for short sections. It spins before it sleeps, which std::mutex does not, and at four
// bytes it shares a cache line with what it guards.
class ABSL_LOCKABLE Mutex {
 public:
  void Lock() ABSL_EXCLUSIVE_LOCK_FUNCTION() {
    MayInterleave();
    if (!TryTake()) LockSlowly();
  }

  bool TryLock() ABSL_EXCLUSIVE_TRYLOCK_FUNCTION(true) { return TryTake(); }

  // A hint.
  bool busy() const { return state_.load(std::memory_order_relaxed) != kFree; }

  void Unlock() ABSL_UNLOCK_FUNCTION() {
    if (state_.exchange(kFree, std::memory_order_release) == kAwaited) Wake();
    MayInterleave();
  }

 private:
  enum State : uint32_t { kFree, kHeld, kAwaited };

  // A few microseconds: longer than a running holder needs, and about what a sleep would cost.
  static constexpr int kSpins = 200;

  bool TryTake() {
    uint32_t expected = kFree;
    return state_.compare_exchange_strong(expected, kHeld, std::memory_order_acquire,
                                          std::memory_order_relaxed);
  }

  [[gnu::noinline]] void LockSlowly() {
    for (int spin = 0; spin < kSpins; ++spin) {
      Pause();
      if (state_.load(std::memory_order_relaxed) == kFree && TryTake()) return;
    }
    while (state_.exchange(kAwaited, std::memory_order_acquire) != kFree) {
      state_.wait(kAwaited, std::memory_order_relaxed);
    }
  }

  [[gnu::noinline]] void Wake() { state_.notify_one(); }

  std::atomic<uint32_t> state_{kFree};
};

class ABSL_SCOPED_LOCKABLE MutexLock {
 public:
  explicit MutexLock(Mutex& mutex) ABSL_EXCLUSIVE_LOCK_FUNCTION(mutex) : mutex_(mutex) {
    mutex_.Lock();
  }
  MutexLock(const MutexLock&) = delete;
  MutexLock& operator=(const MutexLock&) = delete;
  ~MutexLock() ABSL_UNLOCK_FUNCTION() { mutex_.Unlock(); }

 private:
  Mutex& mutex_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_SUPPORT_MUTEX_H_
