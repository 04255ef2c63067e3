#ifndef PANNIER_POLICY_DCM_FADING_H_
#define PANNIER_POLICY_DCM_FADING_H_

#include <cmath>
#include <cstdint>

namespace pannier::dcm {

// Counts fade by evictions, not by requests: a cache that misses little has no cause to forget, and
// one whose load has shifted forgets fast. Wear is that kind of time. One turnover of it passes
// while the whole cache evicts as many entries as it holds.
using Wear = uint64_t;
inline constexpr Wear kTurnover = Wear{1} << 20;

// Long enough for rare keys to be told apart by their counts.
inline constexpr Wear kHalfLife = 8 * kTurnover;

// Where a float stops counting.
inline constexpr double kMostCount = 0x1p24;

// Entries and ghosts keep the low half of a wear, which tells moments apart for 2,048 turnovers.
using ShortWear = uint32_t;

inline int32_t Since(ShortWear then, Wear wear) {
  return static_cast<int32_t>(static_cast<ShortWear>(wear) - then);
}

inline double HalfLives(double wear) { return wear / kHalfLife; }

// What is left of a count of one after `wear`.
inline double Fade(double wear) { return wear == 0 ? 1 : std::exp2(-HalfLives(wear)); }

}  // namespace pannier::dcm

#endif  // PANNIER_POLICY_DCM_FADING_H_
