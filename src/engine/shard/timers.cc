#include "engine/shard/timers.h"

#include "engine/alloc/host_allocator.h"

namespace pannier {
namespace {

size_t WheelCharge() { return host::Charge({sizeof(TimerWheel)}); }

}  // namespace

bool Timers::MakeWheel(Account& account) {
  if (!account.Afford(WheelCharge())) return false;
  wheel_ = std::make_unique<TimerWheel>();
  account.Spend(WheelCharge());
  return true;
}

void Timers::Release(Account& account) {
  account.Refund(Charged());
  wheel_.reset();
  first_death_.store(kNever);
}

size_t Timers::Charged() const { return wheel_ != nullptr ? WheelCharge() : 0; }

Entry* Timers::NextDead(Nanos time, const Freshness& freshness, size_t& steps) {
  while (wheel_ != nullptr && steps != 0) {
    --steps;
    Timer* const timer = wheel_->Due(time);
    if (timer == nullptr) break;
    Entry& entry = Entry::Of(*timer);
    const Nanos death = freshness.Death(entry);
    if (death <= time) return &entry;
    TimerWheel::Remove(*timer);
    wheel_->Add(*timer, death);
  }
  return nullptr;
}

void Timers::RenewFirstDeath() {
  if (wheel_ != nullptr) first_death_.store(wheel_->Earliest());
}

}  // namespace pannier
