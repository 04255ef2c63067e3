#ifndef PANNIER_ENGINE_ENTRY_TIMER_WHEEL_H_
#define PANNIER_ENGINE_ENTRY_TIMER_WHEEL_H_

#include <array>
#include <cstdint>

#include "base/clock.h"

namespace pannier {

struct Timer {
  Timer* next = nullptr;
  Timer** link = nullptr;  // What points to this timer.
};

// A hierarchical timing wheel, exact to the nanosecond. A timer lies at the level of the highest
// hexadecimal digit in which its time differs from the wheel's position. When its slot comes due it
// is handed out, and if its own time has not come, it is added again at a lower level. That happens
// at most sixteen times, and one timer at a time, so every call takes constant time.
class TimerWheel {
 public:
  TimerWheel() = default;
  TimerWheel(const TimerWheel&) = delete;
  TimerWheel& operator=(const TimerWheel&) = delete;

  void Add(Timer& timer, Nanos time);

  static void Remove(Timer& timer) {
    *timer.link = timer.next;
    if (timer.next != nullptr) timer.next->link = timer.link;
  }

  // A timer whose time may have come, which the caller must Remove. Null if none has.
  Timer* Due(Nanos now);

  // No timer is due before this.
  Nanos Earliest();

 private:
  static constexpr int kDigitBits = 4;
  static constexpr int kSlots = 1 << kDigitBits;
  static constexpr int kLevels = 64 / kDigitBits;

  struct Slot {
    Timer** head = nullptr;
    Nanos start = kNever;
  };

  static void Push(Timer*& head, Timer& timer);
  Slot FirstSlot();

  Nanos position_ = 0;
  Timer* due_ = nullptr;
  std::array<uint16_t, kLevels> used_{};  // A bit for each slot that may hold a timer.
  std::array<std::array<Timer*, kSlots>, kLevels> slots_{};
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENTRY_TIMER_WHEEL_H_
