// What `adaptive` remembers of a key, and the units that it measures time in.
//
// Time passes only when a new key is stored. A turnover is the time in which as many keys are
// stored as the cache holds, so ages mean the same in a cache of any size.
#ifndef PANNIER_POLICY_ADAPTIVE_HISTORY_H_
#define PANNIER_POLICY_ADAPTIVE_HISTORY_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

namespace pannier::adaptive {

// Sampling comes round to an entry about ten times in a turnover, so finer ticks would tell little.
inline constexpr uint32_t kTicksPerTurnover = 32;

// Ages, in ticks, fall into bins: one for each tick at first, then three for each doubling. The
// last bin has no end, and whatever reaches it is worth nothing, however much it cost.
inline constexpr std::array<uint16_t, 29> kAgeBinStart = {
    0,  1,  2,  3,   4,   5,   6,   8,   10,  13,  16,  20,  25,   32,  40,
    51, 64, 81, 102, 128, 161, 203, 256, 323, 406, 512, 724, 1024, 1536};
inline constexpr uint32_t kAgeBins = kAgeBinStart.size();
inline constexpr uint32_t kMaxAge = kAgeBinStart.back();

inline uint32_t AgeBin(uint32_t age) {
  static constexpr auto kBins = [] {
    std::array<uint8_t, kMaxAge + 1> bins{};
    for (uint32_t each = 0, bin = 0; each <= kMaxAge; ++each) {
      if (each == kAgeBinStart[bin + 1]) ++bin;
      bins[each] = static_cast<uint8_t>(bin);
    }
    return bins;
  }();
  return kBins[std::min(age, kMaxAge)];
}

// Sizes fall into classes a factor of four apart, from under 256 bytes to 1 MiB and over.
inline constexpr int kSizeClassBits = 3;
inline constexpr uint32_t kSizeClasses = 1U << kSizeClassBits;

inline uint32_t SizeClass(uint64_t size) {
  return std::min(static_cast<uint32_t>(std::bit_width(size >> 7 | 1)) / 2, kSizeClasses - 1);
}

// How a key has been used: how often, and how far apart.
struct ReusePattern {
  static constexpr int kGapBits = 4;
  static constexpr int kBits = kGapBits + 3;
  static constexpr uint32_t kCount = 1U << kBits;
  static constexpr uint32_t kMaxReuses = (kCount >> kGapBits) - 1;

  static constexpr ReusePattern Of(uint32_t reuses, uint32_t gap) {
    return {reuses << kGapBits | gap};
  }

  constexpr uint32_t reuses() const { return bits >> kGapBits; }
  // A running mean of the ages at which it was reused, in pairs of age bins.
  constexpr uint32_t gap() const { return bits & ((1U << kGapBits) - 1); }

  // Reuses within one tick are one burst, and only a key's first burst says anything new.
  bool ChangesAt(uint32_t age) const { return age != 0 || reuses() == 0; }

  ReusePattern AfterReuseAt(uint32_t age) const {
    if (!ChangesAt(age)) return *this;
    const uint32_t latest = (AgeBin(age) + 1) / 2;
    const uint32_t mean = reuses() == 0 ? latest : (gap() + latest + (latest > gap() ? 1 : 0)) / 2;
    return Of(std::min(reuses() + 1, kMaxReuses), mean);
  }

  uint32_t bits = 0;
};

// A resident key's pattern and the tick of its last use, in one word.
struct History {
  static constexpr uint32_t kTickMask = UINT32_MAX >> ReusePattern::kBits;
  // A thread may hold a tick this far behind one that another thread has written.
  static constexpr uint32_t kMaxLag = 1024;

  static History Of(ReusePattern pattern, uint32_t tick) {
    return {tick << ReusePattern::kBits | pattern.bits};
  }

  // Those of this tick that have been reused, for which a further hit changes nothing.
  static constexpr uint32_t kLeastSettled = ReusePattern::Of(1, 0).bits;
  static constexpr uint32_t kSettledHistories = ReusePattern::kCount - kLeastSettled;

  ReusePattern pattern() const { return {bits % ReusePattern::kCount}; }

  // Ticks wrap after a million turnovers. An entry idle for that long, which takes a cache that
  // never evicts, looks young for a few dozen more.
  uint32_t AgeAt(uint32_t tick) const {
    const uint32_t age = (tick - (bits >> ReusePattern::kBits)) & kTickMask;
    return age > kTickMask - kMaxLag ? 0 : age;
  }

  uint32_t bits = 0;
};

// A key as the model sees it at one moment, resident or not.
struct KeyFeatures {
  ReusePattern pattern = {};
  uint32_t size_class = 0;
  uint32_t age = 0;
};

// Ranks, costs and sizes are multiplied as logarithms, in units of 1/256 of a doubling.
inline constexpr int32_t kLogUnit = 256;

// A float's bits are its logarithm to within 6%, which is finer than any estimate here.
inline int32_t Log(float x) {
  constexpr uint32_t kSignless = INT32_MAX;
  return static_cast<int32_t>((std::bit_cast<uint32_t>(x) & kSignless) >> 15) - (127 * kLogUnit);
}

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_HISTORY_H_
