#ifndef PANNIER_TESTS_POLICY_TRAFFIC_H_
#define PANNIER_TESTS_POLICY_TRAFFIC_H_

#include <cmath>
#include <cstdint>

#include "base/random.h"

namespace pannier {

// From 0 up to `keys`, with a chance of about 1 / (key + 1).
inline uint64_t PopularKey(Random& random, uint64_t keys) {
  return static_cast<uint64_t>(std::pow(keys + 1, Fraction(random()))) - 1;
}

// From 100 bytes to 20 kB.
inline uint64_t WebSize(uint64_t bits) {
  return static_cast<uint64_t>(100 * std::pow(200, Fraction(bits)));
}

}  // namespace pannier

#endif  // PANNIER_TESTS_POLICY_TRAFFIC_H_
