#ifndef PANNIER_POLICY_ADAPTIVE_STATE_H_
#define PANNIER_POLICY_ADAPTIVE_STATE_H_

#include <algorithm>
#include <cstdint>

#include "policy/adaptive/history.h"

namespace pannier::adaptive {

// All that `adaptive` knows of an entry, in one word:
//
//   | price: 11 | size class: 3 | tick of last use: 11 | reuse pattern: 7 |
//
// The price is the logarithm of cost over size, so an entry can be ranked without being read. A
// hit changes only the last two fields. No entry's state is zero, which marks an empty place.
//
// A ghost is a state with a fingerprint of the key in place of the price.
struct State {
  static constexpr int kTickShift = ReusePattern::kBits;
  static constexpr int kSizeShift = kTickShift + kTickBits;
  static constexpr int kPriceShift = kSizeShift + kSizeClassBits;
  static constexpr uint32_t kPrices = 1U << (32 - kPriceShift);
  static constexpr uint32_t kUseBits = (1U << kSizeShift) - 1;

  // Prices are 4% apart, and run from 2^-80 to 2^48 for a byte. Any beyond count as those.
  static constexpr int32_t kPriceStep = kLogUnit / 16;
  static constexpr int32_t kLeastPrice = -80 * kLogUnit;

  // For an entry that has not been used yet. `log_price` is a Log.
  static State Of(int32_t log_price, uint32_t size_class) {
    const int32_t price =
        std::clamp<int32_t>((log_price - kLeastPrice) / kPriceStep, 1, kPrices - 1);
    return {static_cast<uint32_t>(price) << kPriceShift | size_class << kSizeShift};
  }

  bool operator==(const State&) const = default;

  uint32_t price() const { return bits >> kPriceShift; }
  uint32_t size_class() const { return (bits >> kSizeShift) % kSizeClasses; }
  ReusePattern pattern() const { return {bits % ReusePattern::kCount}; }

  uint32_t TicksUntil(uint32_t tick) const { return (tick - (bits >> kTickShift)) % kTicks; }
  uint32_t AgeAt(uint32_t tick) const { return AgeAfter(TicksUntil(tick)); }
  KeyFeatures FeaturesAt(uint32_t tick) const { return {pattern(), size_class(), AgeAt(tick)}; }

  State WithPrice(uint32_t price) const {
    return {bits % (1U << kPriceShift) | price << kPriceShift};
  }
  State UsedAt(uint32_t tick, ReusePattern pattern) const {
    return {(bits & ~kUseBits) | tick % kTicks << kTickShift | pattern.bits};
  }

  // Whether a hit would change nothing: the entry has been reused, and was last used in this tick.
  bool IsSettledAt(uint32_t tick) const {
    constexpr uint32_t kFirstReuse = ReusePattern::Of(1, 0).bits;
    return ((bits - (tick << kTickShift) - kFirstReuse) & kUseBits) <
           ReusePattern::kCount - kFirstReuse;
  }

  uint32_t bits = 0;
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_STATE_H_
