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

// Monotonic time: the system's, which runs on while the machine sleeps, or one that starts at zero
// and is moved by hand. It runs none of the user's code, so it may be read under a lock.
class Clock {
 public:
  explicit Clock(bool manual) : manual_(manual) {}

  bool manual() const { return manual_; }

  Nanos Now() const {
    return manual_ ? time_.load(std::memory_order_acquire) : Read(CLOCK_BOOTTIME);
  }

  // A time that is no later than Now(), and on the same side of `moment`. Where that is far off, a
  // reading of the system's last tick will do, at a fraction of the cost.
  Nanos NowAgainst(Nanos moment) const {
    if (manual_) return Now();
    const Nanos rough = LastTick();
    return rough + kMaxTickLag < moment || rough >= moment ? rough : Now();
  }

  // The wall clock at the system's last tick: the cheapest reading that counts the time asleep. It
  // may be set back or forward at any moment.
  static Nanos RoughWallTime() { return Read(CLOCK_REALTIME_COARSE); }
  // The same, rounded down to a second, for still less.
  static Nanos RoughWallSecond() { return static_cast<Nanos>(std::time(nullptr)) * kSecond; }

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

  // A tick may fall between two readings.
  static constexpr Nanos kMaxJitter = 100 * kMillisecond;

  // The system has no cheap form of CLOCK_BOOTTIME, so this adds the time asleep to one that leaves
  // it out. That time can have changed only if the wall clock, which counts it, has moved apart.
  static Nanos LastTick() {
    const Nanos awake = Read(CLOCK_MONOTONIC_COARSE);
    const Nanos gap = Read(CLOCK_REALTIME_COARSE) - awake;
    if (!AreClose(gap, wall_gap.load(std::memory_order_acquire))) [[unlikely]] {
      MeasureSleep();
    }
    return awake + asleep.load(std::memory_order_relaxed);
  }
  static bool AreClose(Nanos a, Nanos b) { return a - b + kMaxJitter <= 2 * kMaxJitter; }
  static void MeasureSleep();

  static Nanos Read(clockid_t source) {
    timespec time;
    clock_gettime(source, &time);
    return static_cast<Nanos>(time.tv_sec) * kSecond + static_cast<Nanos>(time.tv_nsec);
  }

  // The wall clock's lead over CLOCK_MONOTONIC, and CLOCK_BOOTTIME's at that time. Either may be
  // negative, and wraps round.
  static constinit inline std::atomic<Nanos> wall_gap{kNever / 2};
  static constinit inline std::atomic<Nanos> asleep{0};

  const bool manual_;
  std::atomic<Nanos> time_{0};
};

// The system's time, whichever clock a cache has.
inline Nanos SystemTime() { return Clock(/*manual=*/false).Now(); }

}  // namespace pannier

#endif  // PANNIER_BASE_CLOCK_H_
