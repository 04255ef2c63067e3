#include "policy/adaptive/cost_model.h"

#include <algorithm>
#include <cmath>

namespace pannier::adaptive {
namespace {

// The means follow this many pairs.
constexpr float kMaxPairs = 256.0F;
// Even very noisy costs say something, and the estimate is itself rough.
constexpr float kMinWeight = 0.25F;
// How much of the share of variance that is noise comes off the weight.
constexpr float kDistrust = 1.0F;

}  // namespace

void CostModel::Compare(Relaxed<uint32_t>& slot, float cost) {
  const uint32_t watched = slot.load();
  // Another thread may have taken it since.
  if (watched == 0) return;
  slot.store(0);

  const float before = static_cast<float>(static_cast<int16_t>(watched)) / kLogUnit;
  const float after = static_cast<float>(Log(cost)) / kLogUnit;
  const float pairs = std::min(pairs_.load() + 1, kMaxPairs);
  pairs_.store(pairs);
  // The floor keeps a fading mean from becoming a slow denormal number.
  const auto blend = [pairs](Relaxed<float>& mean, float value) {
    constexpr float kFloor = 1e-6F;
    mean.Bump((value + kFloor - mean.load()) / pairs);
    return mean.load();
  };
  const float mean = blend(mean_, (before + after) / 2);
  const float variance = blend(
      variance_, (((before - mean) * (before - mean)) + ((after - mean) * (after - mean))) / 2);
  const float noise = blend(noise_, (before - after) * (before - after) / 2);

  // This is the slope of the next cost against the last. Equal costs show neither noise nor spread.
  constexpr float kLeastVariance = 0.01F;
  const float slope = 1 - (kDistrust * noise / (variance + kLeastVariance));
  const auto weight = static_cast<int32_t>(std::lround(std::max(slope, kMinWeight) * kFullWeight));
  if (weight == kFullWeight && weight_.load() == kFullWeight) return;
  weight_.store(weight);
  drawn_from_mean_.store((static_cast<int32_t>(mean * kLogUnit) * (kFullWeight - weight)) >>
                         kWeightBits);
}

}  // namespace pannier::adaptive
