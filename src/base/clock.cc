#include "base/clock.h"

namespace pannier {

// If the thread is held up or the machine sleeps in the middle of it, it starts again.
void Clock::MeasureSleep() {
  Nanos since_boot = 0;
  do {
    // In this order the readings never give too much.
    since_boot = Read(CLOCK_BOOTTIME);
    asleep.store(since_boot - Read(CLOCK_MONOTONIC), std::memory_order_relaxed);
    wall_gap.store(Read(CLOCK_REALTIME_COARSE) - Read(CLOCK_MONOTONIC_COARSE),
                   std::memory_order_release);
  } while (!AreClose(since_boot, Read(CLOCK_BOOTTIME)));
}

}  // namespace pannier
