#include "base/clock.h"

namespace pannier {

// The machine may sleep in the middle of it, and then it starts again.
void Clock::MeasureSleep() {
  Nanos gap = 0;
  do {
    gap = Read(CLOCK_REALTIME_COARSE) - Read(CLOCK_MONOTONIC_COARSE);
    // In this order the readings never give too much.
    const Nanos since_boot = Read(CLOCK_BOOTTIME);
    asleep.store(since_boot - Read(CLOCK_MONOTONIC), std::memory_order_relaxed);
    wall_gap.store(gap, std::memory_order_release);
  } while (!AreClose(gap, Read(CLOCK_REALTIME_COARSE) - Read(CLOCK_MONOTONIC_COARSE)));
}

}  // namespace pannier
