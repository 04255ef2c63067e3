#include "engine/fleet/ring/ring_lock.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <thread>

#include "base/clock.h"
#include "engine/support/mutex.h"

namespace pannier {
namespace {

// Longer than a scheduler or a container's CPU limit holds a process up.
constexpr Nanos kLongestHold = 250 * kMillisecond;
constexpr int kSpins = 1000;
constexpr std::chrono::microseconds kNap(50);

}  // namespace

uint64_t RingLock::ProcessIdentity() {
  struct stat space = {};
  static_cast<void>(stat("/proc/self/ns/pid", &space));
  return (uint64_t{space.st_ino} << 32) | static_cast<uint32_t>(getpid());
}

void RingLock::Await(const std::atomic<uint64_t>& progress) {
  for (int spin = 0; spin < kSpins; ++spin) {
    Pause();
    if (word_.load(std::memory_order_relaxed) == kFree && TryTakeFrom(kFree)) return;
  }
  uint64_t seen_holder = kFree;
  uint64_t seen_progress = 0;
  for (Nanos since = 0;; std::this_thread::sleep_for(kNap)) {
    const uint64_t holder = word_.load();
    if (holder != seen_holder || progress.load() != seen_progress) {
      seen_holder = holder;
      seen_progress = progress.load();
      since = SystemTime();
    }
    const bool may_take = holder == kFree || HasDied(holder) || SystemTime() - since > kLongestHold;
    if (may_take && TryTakeFrom(holder)) return;
  }
}

bool RingLock::HasDied(uint64_t holder) const {
  return holder >> 32 == identity_ >> 32 && getpgid(static_cast<pid_t>(holder)) < 0 &&
         errno == ESRCH;
}

}  // namespace pannier
