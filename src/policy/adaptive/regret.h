#ifndef PANNIER_POLICY_ADAPTIVE_REGRET_H_
#define PANNIER_POLICY_ADAPTIVE_REGRET_H_

#include <cstdint>

#include "base/prefetch.h"
#include "base/relaxed.h"
#include "policy/adaptive/lru_age.h"

namespace pannier::adaptive {

// Keeps the policy from falling far behind LRU when the traffic changes. The reuse model forgets
// slowly, and an entry that is small or dear may outrank others long after its last use.
//
// A miss that LRU would have spared is a loss, and a hit that LRU would have missed is a gain. The
// debt is the cost of the losses that gains have not yet made up for. While there is one, entries
// that LRU would have evicted get a penalty, which grows with the bytes that were fetched again.
// So it needs no knowledge of how far apart sizes or costs lie.
//
// Sizes are shares of the budget. All shards share one, and a race loses one event.
class Regret {
 public:
  // The Log that comes off the worth of entries last used before idle_since().
  int32_t penalty() const { return penalty_.load(); }
  uint32_t idle_since() const { return idle_since_.load(); }
  // LRU would hold the keys that have been used since this tick.
  uint32_t lru_since() const { return lru_since_.load(); }

  // Whether a hit is a gain that is to repay debt. `age` is the time since the key's last use.
  bool IsGain(uint32_t age, uint32_t tick, float cost, float dice) const {
    return dice < cost * gain_odds_.load() && !LruHas(age, tick);
  }
  void OnGain(float cost);

  // These two are for a sample, so their figures are scaled up to stand for the rest.
  void OnSampledHit(uint32_t age, uint32_t tick, float share) { lru_age_.Reuse(age, tick, share); }
  void OnSampledGhost(uint32_t age, uint32_t tick, float cost, float share);

  // For all keys that a writer has stored since it last called this.
  void OnArrivals(uint32_t tick, float share);

 private:
  bool LruHas(uint32_t age, uint32_t tick) const { return age <= tick - lru_since_.load(); }
  void Scale(float factor);

  alignas(kCacheLine) Relaxed<int32_t> penalty_;
  Relaxed<uint32_t> idle_since_;
  Relaxed<uint32_t> lru_since_;
  Relaxed<float> debt_;
  Relaxed<float> gain_odds_;  // The chance that a gain is counted, for each unit of its cost.
  // The bytes behind the debt, and those of them that came since idle_since_ last moved.
  Relaxed<float> refetched_;
  Relaxed<float> lately_refetched_;
  LruAge lru_age_;
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_REGRET_H_
