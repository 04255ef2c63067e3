// What `adaptive` remembers of a key, and the units that it measures time in.
//
// Time passes as new keys are stored. A turnover is the time in which as many keys are stored as
// the cache holds, so ages mean the same in a cache of any size.
#ifndef PANNIER_POLICY_ADAPTIVE_HISTORY_H_
#define PANNIER_POLICY_ADAPTIVE_HISTORY_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

namespace pannier::adaptive {

// The sweep comes round to an entry about ten times in a turnover, so finer ticks would tell
// little.
inline constexpr uint32_t kTicksPerTurnover = 32;

// Ages, in ticks, fall into bins: one for each tick at first, then three for each doubling. The
// last bin has no end, and whatever reaches it is worth nothing, however much it cost.
inline constexpr std::array<uint16_t, 29> kAgeBinStart = {
    0,  1,  2,  3,   4,   5,   6,   8,   10,  13,  16,  20,  25,   32,  40,
    51, 64, 81, 102, 128, 161, 203, 256, 323, 406, 512, 724, 1024, 1536};
inline constexpr uint32_t kAgeBins = kAgeBinStart.size();
inline constexpr uint32_t kMaxAge = kAgeBinStart.back();

// A state keeps only the low bits of a tick. The sweep evicts an entry soon after kMaxAge, long
// before those wrap round. An entry that idles for longer, which takes a cache that never evicts,
// looks younger than it is.
inline constexpr int kTickBits = 11;
inline constexpr uint32_t kTicks = 1U << kTickBits;
// A thread may hold a tick this far behind one that another thread has written.
inline constexpr uint32_t kMaxLag = 128;
static_assert(kMaxAge + 8 * kTicksPerTurnover < kTicks - kMaxLag);

// `ticks` are a difference of two, modulo kTicks. So is the argument of AgeBin, or an age.
constexpr uint32_t AgeAfter(uint32_t ticks) { return ticks < kTicks - kMaxLag ? ticks : 0; }

inline uint32_t AgeBin(uint32_t ticks) {
  static constexpr auto kBins = [] {
    std::array<uint8_t, kTicks> bins{};
    for (uint32_t each = 0; each < kTicks; ++each) {
      const auto* const next = std::ranges::upper_bound(kAgeBinStart, AgeAfter(each));
      bins[each] = static_cast<uint8_t>(next - kAgeBinStart.begin() - 1);
    }
    return bins;
  }();
  return kBins[ticks];
}

// Sizes fall into classes. These are the least size of each, but for the first, where it is
// typical.
inline constexpr int kSizeClassBits = 3;
inline constexpr uint32_t kSizeClasses = 1U << kSizeClassBits;
inline constexpr std::array<int32_t, kSizeClasses> kClassSizes = {
    64, 512, 2 << 10, 8 << 10, 32 << 10, 256 << 10, 2 << 20, 32 << 20};

inline uint32_t SizeClass(uint64_t size) {
  static constexpr auto kByTopBit = [] {
    std::array<uint8_t, 64> classes{};
    for (uint32_t bit = 0; bit < classes.size(); ++bit) {
      const auto reaches = [&](uint64_t least) { return least >> bit <= 1; };
      classes[bit] = std::count_if(kClassSizes.begin() + 1, kClassSizes.end(), reaches);
    }
    return classes;
  }();
  return kByTopBit[std::bit_width(size | 1) - 1];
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

  // Whether all its uses so far have been one burst.
  bool is_new() const { return bits <= Of(1, 0).bits; }
  bool is_popular() const { return reuses() >= 2; }

  ReusePattern AfterReuseAt(uint32_t age) const {
    if (!ChangesAt(age)) return *this;
    const uint32_t latest = (AgeBin(age) + 1) / 2;
    const uint32_t mean = reuses() == 0 ? latest : (gap() + latest + (latest > gap() ? 1 : 0)) / 2;
    return Of(std::min(reuses() + 1, kMaxReuses), mean);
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
