#ifndef PANNIER_REPLAY_EXPIRIES_H_
#define PANNIER_REPLAY_EXPIRIES_H_

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <queue>
#include <utility>
#include <vector>

#include "base/clock.h"
#include "pannier/options.h"

namespace pannier {

// When the objects of a simulated cache expire. It takes no memory until one has a lifetime.
class Expiries {
 public:
  // Keys are numbers below `keys`. Of the options only `ttl` and `idle` count.
  Expiries(size_t keys, const Options& options)
      : keys_(keys), ttl_(LimitOf(options.ttl)), idle_(LimitOf(options.idle)) {}

  void Stored(uint32_t key, Nanos now, std::optional<Nanos> own_lifetime) {
    const Nanos lifetime = own_lifetime.value_or(ttl_);
    if (times_.empty() && std::min(lifetime, idle_) == kNever) return;
    times_.resize(keys_);
    times_[key].deadline = Later(now, lifetime);
    Used(key, now);
    Arm(key);
  }

  void Used(uint32_t key, Nanos now) {
    if (!times_.empty()) times_[key].expiry = std::min(times_[key].deadline, Later(now, idle_));
  }

  // A key whose object has expired by now, though it may have left before.
  std::optional<uint32_t> NextExpired(Nanos now) {
    while (!alarms_.empty() && alarms_.top().first <= now) {
      const auto [time, key] = alarms_.top();
      alarms_.pop();
      if (time != times_[key].alarm) continue;
      times_[key].alarm = kNever;
      if (times_[key].expiry <= now) return key;
      Arm(key);
    }
    return std::nullopt;
  }

 private:
  struct Times {
    Nanos deadline = kNever;
    Nanos expiry = kNever;
    Nanos alarm = kNever;  // When the key is next looked at: no later than its expiry.
  };
  using Alarm = std::pair<Nanos, uint32_t>;

  static Nanos LimitOf(std::chrono::milliseconds setting) {
    return setting.count() != 0 ? ToNanos(setting) : kNever;
  }

  void Arm(uint32_t key) {
    Times& times = times_[key];
    if (times.expiry >= times.alarm) return;
    times.alarm = times.expiry;
    alarms_.emplace(times.alarm, key);
  }

  const size_t keys_;
  const Nanos ttl_;
  const Nanos idle_;
  std::vector<Times> times_;
  std::priority_queue<Alarm, std::vector<Alarm>, std::greater<>> alarms_;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_EXPIRIES_H_
