#ifndef PANNIER_POLICY_ADAPTIVE_SCAN_DETECTOR_H_
#define PANNIER_POLICY_ADAPTIVE_SCAN_DETECTOR_H_

#include <algorithm>
#include <cstdint>

#include "base/relaxed.h"
#include "policy/adaptive/history.h"

namespace pannier::adaptive {

// Notices that new keys have stopped coming back. The reuse model would go on expecting them for a
// long time, and since nothing else is used during a scan either, it would lose faith in the
// popular keys just as fast.
//
// This is a cumulative sum test (Page, "Continuous Inspection Schemes") on the number of new keys
// that return, which a use in the same tick is not. All shards share one, and a race loses one
// event.
class ScanDetector {
 public:
  // The Log that comes off the worth of all entries but the hot set: the popular ones that LRU
  // would have held when the scan began, which are those used since hot_since().
  int32_t penalty() const { return penalty_.load(); }
  uint32_t hot_since() const { return hot_since_.load(); }

  // For a sample of the new keys that return.
  void OnReturn() { seen_.Bump(); }

  // Keys that had no ghost: the time that they took, and their number as thinned out for that
  // sample.
  struct NewKeys {
    float ticks = 0;
    float sampled = 0;
  };
  void OnArrivals(NewKeys keys, uint32_t lru_since) {
    if (missing_.load() == 0) hot_since_.store(lru_since);
    const float seen = seen_.load();
    seen_.store(0);
    const float expected = usual_.load() * keys.ticks;
    const float least = std::max(kLeastShare * expected, kLeastOfKeys * keys.sampled);
    const float missing = std::clamp(missing_.load() + least - seen, 0.0F, kMostMissing);
    missing_.store(missing);
    const float memory = std::clamp(memory_.load() + keys.ticks, kLeastMemory, kMostMemory);
    memory_.store(memory);
    usual_.store(std::max(usual_.load() + ((seen - expected) / memory), kLeastUsual));
    penalty_.store(
        static_cast<int32_t>(std::max(missing - kMissingByChance, 0.0F) * kLogPerMissing));
  }

 private:
  // Returns count as missing while there are fewer than this share of the usual number, or than
  // this share of the new keys. The second is for a cache that has seen too few to know what is
  // usual.
  static constexpr float kLeastShare = 1.0F / 8;
  static constexpr float kLeastOfKeys = 1.0F / 64;
  static constexpr float kMissingByChance = 4;
  // So many returns end the penalty, however long the scan was.
  static constexpr float kMostMissing = 64;
  static constexpr float kLogPerMissing = kLogUnit / 2.0F;
  // The usual number is a mean over this many ticks.
  static constexpr float kLeastMemory = 0.5F;
  static constexpr float kMostMemory = 8 * kTicksPerTurnover;
  // Keeps a fading mean from becoming a slow denormal number.
  static constexpr float kLeastUsual = 1e-6F;

  Relaxed<int32_t> penalty_;
  Relaxed<uint32_t> hot_since_;
  Relaxed<float> seen_;   // Since the last arrivals.
  Relaxed<float> usual_;  // In a tick.
  Relaxed<float> memory_;
  Relaxed<float> missing_;
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_SCAN_DETECTOR_H_
