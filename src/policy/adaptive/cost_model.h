#ifndef PANNIER_POLICY_ADAPTIVE_COST_MODEL_H_
#define PANNIER_POLICY_ADAPTIVE_COST_MODEL_H_

#include <array>
#include <cstddef>
#include <cstdint>

#include "base/random.h"
#include "base/relaxed.h"
#include "policy/adaptive/history.h"

namespace pannier::adaptive {

// Learns how well a key's cost foretells its next one. A price repeats exactly and deserves full
// weight; a measured time is partly noise, and is drawn toward the mean. It watches a few evicted
// keys and compares their costs when they return. All shards share one, and races only lose a pair.
class CostModel {
 public:
  // The Log of what the next miss should cost.
  int32_t Expect(float cost) const {
    return ((Log(cost) * weight_.load()) >> kWeightBits) + drawn_from_mean_.load();
  }

  // `room` is the number of entries in a full cache.
  void Evicted(uint64_t hash, float cost, float room, uint64_t dice) {
    Relaxed<uint32_t>& slot = SlotOf(hash);
    const auto odds = static_cast<uint32_t>(room * (kWatchTurnovers / kWatched));
    if (cost == 0 || (Scale(dice, odds) != 0 && slot.load() != 0)) return;
    slot.store(TagOf(hash) << kLogBits | static_cast<uint16_t>(Log(cost)));
  }
  void Returned(uint64_t hash, float cost) {
    if (cost != 0 && SlotOf(hash).load() >> kLogBits == TagOf(hash)) Compare(SlotOf(hash), cost);
  }

 private:
  static constexpr int kWeightBits = 6;
  static constexpr int32_t kFullWeight = 1 << kWeightBits;
  static constexpr size_t kWatched = 128;
  // A key is watched for about this many turnovers.
  static constexpr float kWatchTurnovers = 0.5F;
  static constexpr int kLogBits = 16;

  static uint32_t TagOf(uint64_t hash) {
    return static_cast<uint32_t>(hash >> (64 - kLogBits)) | 1;
  }
  Relaxed<uint32_t>& SlotOf(uint64_t hash) { return watched_[hash % kWatched]; }
  void Compare(Relaxed<uint32_t>& slot, float cost);

  Relaxed<int32_t> weight_{kFullWeight};
  // The mean's part in an estimate. Entries keep the estimate that they were stored with, and this
  // keeps the old ones level with the new when the weight changes.
  Relaxed<int32_t> drawn_from_mean_;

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
