#include "engine/entry/timer_wheel.h"

#include <bit>
#include <utility>

namespace pannier {

void TimerWheel::Add(Timer& timer, Nanos time) {
  if (time <= position_) return Push(due_, timer);
  const int level = (63 - std::countl_zero(time ^ position_)) / kDigitBits;
  const auto digit = static_cast<int>(time >> (level * kDigitBits) & (kSlots - 1));
  used_[level] |= 1 << digit;
  Push(slots_[level][digit], timer);
}

Timer* TimerWheel::Due(Nanos now) {
  if (due_ != nullptr) return due_;
  const Slot slot = FirstSlot();
  if (slot.head == nullptr || slot.start > now) return nullptr;
  position_ = slot.start;
  due_ = std::exchange(*slot.head, nullptr);
  due_->link = &due_;
  return due_;
}

Nanos TimerWheel::Earliest() { return due_ != nullptr ? position_ : FirstSlot().start; }

void TimerWheel::Push(Timer*& head, Timer& timer) {
  timer = {head, &head};
  if (head != nullptr) head->link = &timer.next;
  head = &timer;
}

TimerWheel::Slot TimerWheel::FirstSlot() {
  for (int level = 0; level < kLevels; ++level) {
    for (uint16_t& used = used_[level]; used != 0; used &= used - 1) {
      const int digit = std::countr_zero(used);
      if (slots_[level][digit] == nullptr) continue;
      const int shift = level * kDigitBits;
      return {&slots_[level][digit], ((position_ >> shift & ~Nanos{kSlots - 1}) | digit) << shift};
    }
  }
  return {};
}

}  // namespace pannier
