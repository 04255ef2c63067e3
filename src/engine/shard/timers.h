#ifndef PANNIER_ENGINE_SHARD_TIMERS_H_
#define PANNIER_ENGINE_SHARD_TIMERS_H_

#include <atomic>
#include <cstddef>
#include <memory>

#include "base/clock.h"
#include "engine/entry/freshness.h"
#include "engine/entry/timer_wheel.h"
#include "engine/memory/account.h"

namespace pannier {

// When the entries of one shard die. The shard's lock guards all but first_death().
class Timers {
 public:
  // No entry dies before this.
  Nanos first_death() const { return first_death_.load(); }

  // The wheel exists from the shard's first lifetime until the shard is empty. Reserve makes sure
  // of it, and returns false if the account cannot afford that. It throws std::bad_alloc.
  bool Reserve(Account& account) { return wheel_ != nullptr || MakeWheel(account); }
  void Release(Account& account);
  size_t Charged() const;

  // An entry that never dies stays off the wheel, and needs none.
  void Add(Entry& entry, Nanos death) {
    if (death == kNever) return;
    wheel_->Add(entry.lifetime(), death);
    if (death < first_death()) first_death_.store(death);
  }
  static void Remove(Entry& entry) {
    Timer& timer = entry.lifetime();
    if (timer.link != nullptr) TimerWheel::Remove(timer);
    timer.link = nullptr;
  }

  // An entry that is dead at `time`, for the caller to remove, or null. Each timer that it looks at
  // takes one of the `steps`.
  Entry* NextDead(Nanos time, const Freshness& freshness, size_t& steps);
  // After a run of those.
  void RenewFirstDeath();

 private:
  bool MakeWheel(Account& account);

  std::atomic<Nanos> first_death_{kNever};
  std::unique_ptr<TimerWheel> wheel_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_SHARD_TIMERS_H_
