#ifndef PANNIER_BASE_CLOCK_H_
#define PANNIER_BASE_CLOCK_H_

#include <atomic>
#include <chrono>
#include <cstdint>
#include <ctime>

namespace pannier {

// A moment on a Clock, or a span of time. Sums stop at kNever, 584 years on, rather than wrap.
using Nanos = uint64_t;

inline constexpr Nanos kNever = UINT64_MAX;
inline constexpr Nanos kMillisecond = 1'000'000;
inline constexpr Nanos kSecond = 1000 * kMillisecond;

constexpr Nanos Later(Nanos time, Nanos span) {
  return span < kNever - time ? time + span : kNever;
}

// Zero for a negative span.
constexpr Nanos ToNanos(std::chrono::milliseconds span) {
  if (span.count() <= 0) return 0;
  const auto count = static_cast<uint64_t>(span.count());
  return count <= kNever / kMillisecond ? count * kMillisecond : kNever;
}

// ToNanos turns that of kNever back into kNever.
constexpr std::chrono::milliseconds CeilMilliseconds(Nanos span) {
  return std::chrono::milliseconds(span / kMillisecond + (span % kMillisecond != 0 ? 1 : 0));
}

// Monotonic time: the system's, or one that starts at zero and is moved by hand. It runs none of
// the user's code, so it may be read under a lock.
class Clock {
 public:
  explicit Clock(bool manual) : manual_(manual) {}

  bool manual() const { return manual_; }

  Nanos Now() const { return Read(CLOCK_MONOTONIC); }

  // A time that is no later than Now(), and on the same side of `moment`. Where that is far off, a
  // reading of the system's last tick will do, at a fraction of the cost.
  Nanos NowAgainst(Nanos moment) const {
    const Nanos rough = Read(CLOCK_MONOTONIC_COARSE);
    return rough + kMaxTickLag < moment || rough >= moment ? rough : Now();
  }

  // For a manual clock.
  void Advance(Nanos span) {
    Nanos time = time_.load();
    // Short of kNever, so that what never expires does not.
    while (!time_.compare_exchange_weak(time, Later(time + 1, span) - 1)) {
    }
  }

  // For a manual clock that one thread has to itself. Unlike Advance, it does not wait for that
  // thread's earlier writes to reach memory.
  void Set(Nanos time) { time_.store(time, std::memory_order_relaxed); }

 private:
  // Ticks are at most 10 ms apart, but the processor that counts them may be held up.
  static constexpr Nanos kMaxTickLag = 2 * kSecond;

  Nanos Read(clockid_t source) const {
    if (manual_) return time_.load(std::memory_order_acquire);
    timespec time;
    clock_gettime(source, &time);
    return static_cast<Nanos>(time.tv_sec) * kSecond + static_cast<Nanos>(time.tv_nsec);
  }

  const bool manual_;
  std::atomic<Nanos> time_{0};
};

}  // namespace pannier

#endif  // PANNIER_BASE_CLOCK_H_
