#ifndef PANNIER_BASE_RANDOM_H_
#define PANNIER_BASE_RANDOM_H_

#include <cstdint>

namespace pannier {

// Its multiples spread evenly over all 64-bit numbers.
inline constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;

// Spreads every bit of `x` over all bits of the result, one to one (the SplitMix64 finaliser).
constexpr uint64_t Mix(uint64_t x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

// Maps evenly spread bits onto [0, range), by their top bits and without a division.
constexpr uint64_t Scale(uint64_t bits, uint64_t range) {
  return static_cast<uint64_t>((static_cast<__uint128_t>(bits) * range) >> 64);
}

// The same onto [0, 1).
constexpr float Fraction(uint64_t bits) {
  return static_cast<float>(static_cast<int32_t>(bits >> 40)) * 0x1p-24F;
}

// SplitMix64: eight bytes of state, and the same numbers on every platform.
class Random {
 public:
  using result_type = uint64_t;

  explicit Random(uint64_t seed) : state_(seed) {}

  static constexpr uint64_t min() { return 0; }
  static constexpr uint64_t max() { return UINT64_MAX; }
  uint64_t operator()() { return Mix(state_ += kGoldenRatio); }
  uint64_t Below(uint64_t range) { return Scale((*this)(), range); }

 private:
  uint64_t state_;
};

}  // namespace pannier

#endif  // PANNIER_BASE_RANDOM_H_
