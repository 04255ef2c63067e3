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

// An identity's parts, from the lowest. The namespace's is zero where that is not known.
constexpr int kProcessBits = 24;
constexpr int kSerialBits = 16;

uint64_t NamespaceOf(uint64_t identity) { return identity >> (kProcessBits + kSerialBits); }

}  // namespace

uint64_t RingLock::NewIdentity() {
  static constinit std::atomic<uint16_t> serial = 0;
  struct stat space = {};
  static_cast<void>(stat("/proc/self/ns/pid", &space));
  return (((uint64_t{space.st_ino} << kSerialBits) | ++serial) << kProcessBits) | getpid();
}

void RingLock::Await(const std::atomic<uint64_t>& progress) {
  for (int spin = 0; spin < kSpins; ++spin) {
    Pause();
    if (word_.load(std::memory_order_relaxed) == kFree && Exchange(kFree, identity_)) return;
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
    was_taken_over_ = holder != kFree && !HasDied(holder);
    if ((!was_taken_over_ || SystemTime() - since > kLongestHold) && Exchange(holder, identity_))
      return;
  }
}

bool RingLock::HasDied(uint64_t holder) const {
  return NamespaceOf(holder) == NamespaceOf(identity_) && NamespaceOf(holder) != 0 &&
         getpgid(static_cast<pid_t>(holder % (1 << kProcessBits))) < 0 && errno == ESRCH;
}

}  // namespace pannier
