#ifndef PANNIER_POLICY_PARTS_FOOTPRINT_H_
#define PANNIER_POLICY_PARTS_FOOTPRINT_H_

#include "policy/policy.h"

namespace pannier {

// Of two parts that grow one step at a time, the first until it wants no more.
constexpr Footprint operator+(Footprint first, Footprint second) {
  return {first.held + second.held, first.wanted != 0 ? first.wanted : second.wanted};
}

}  // namespace pannier

#endif  // PANNIER_POLICY_PARTS_FOOTPRINT_H_
