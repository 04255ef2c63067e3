#ifndef PANNIER_POLICY_ADAPTIVE_LRU_AGE_H_
#define PANNIER_POLICY_ADAPTIVE_LRU_AGE_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include "base/relaxed.h"

namespace pannier::adaptive {

// Estimates how far back an LRU cache of the same budget would reach, without keeping its list. It
// sums the sizes of keys by the period of their last use, after Saemundsson and others, "Dynamic
// Performance Profiling of Cloud Caches". Sizes are shares of the budget. A race loses one of them.
class LruAge {
 public:
  // A key that was last used `age` ticks before `tick` has had a hit.
  void Reuse(uint32_t age, uint32_t tick, float share) {
    const auto has_it = [&](const Period& period) { return age <= tick - period.start.load(); };
    if (auto* const period = std::ranges::find_if(periods_, has_it); period != periods_.end()) {
      period->share.store(std::max(period->share.load() - share, 0.0F));
    }
    periods_.front().share.Bump(share);
  }

  // Adds keys that have been stored. Returns the tick since which LRU would have kept all keys.
  uint32_t Store(uint32_t tick, float share) {
    if (periods_.front().share.load() >= kLeastShare && periods_.front().start.load() != tick) {
      BeginPeriod(tick);
    }
    periods_.front().share.Bump(share);
    float total = periods_.front().share.load();
    size_t oldest = 0;
    while (oldest + 1 < kPeriods && (total += periods_[oldest + 1].share.load()) <= kReach)
      ++oldest;
    return periods_[oldest].start.load();
  }

 private:
  struct Period {
    Relaxed<uint32_t> start;
    Relaxed<float> share;
  };

  static constexpr size_t kPeriods = 16;
  static constexpr float kLeastShare = 1.0F / 10;
  // The period at the edge counts too, since LRU would hold a part of it.
  static constexpr float kReach = 1 + kLeastShare;

  void BeginPeriod(uint32_t tick) {
    for (size_t i = kPeriods - 1; i != 0; --i) {
      periods_[i].start.store(periods_[i - 1].start.load());
      periods_[i].share.store(periods_[i - 1].share.load());
    }
    periods_.front().start.store(tick);
    periods_.front().share.store(0);
  }

  std::array<Period, kPeriods> periods_;  // The newest first.
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_LRU_AGE_H_
