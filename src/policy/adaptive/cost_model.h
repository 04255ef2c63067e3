#ifndef PANNIER_POLICY_ADAPTIVE_COST_MODEL_H_
#define PANNIER_POLICY_ADAPTIVE_COST_MODEL_H_

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/relaxed.h"
#include "policy/adaptive/history.h"

namespace pannier::adaptive {

// Learns how well a key's cost foretells its next one. A price repeats exactly and deserves full
// weight; a measured time is partly noise, and is drawn toward the mean. It watches a few evicted
// keys and compares their costs when they return. All shards share one, and races only lose a pair.
class CostModel {
 public:
  // The Log of what the next miss should cost, give or take a constant.
  int32_t Expect(float cost) const { return (Log(cost) * weight_.load()) >> kWeightBits; }

  // `room` is the number of entries in a full cache.
  void Evicted(uint64_t hash, float cost, float room, uint64_t dice);
  void Returned(uint64_t hash, float cost);

 private:
  static constexpr int kWeightBits = 6;
  static constexpr int32_t kFullWeight = 1 << kWeightBits;
  static constexpr size_t kWatched = 128;

  Relaxed<int32_t> weight_{kFullWeight};

  // Running means over the pairs seen, of logarithms in doublings.
  alignas(64) Relaxed<float> pairs_;
  Relaxed<float> mean_;
  Relaxed<float> variance_;
  Relaxed<float> noise_;
  // A fingerprint above a Log, or zero.
  std::array<Relaxed<uint32_t>, kWatched> watched_;
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_COST_MODEL_H_
