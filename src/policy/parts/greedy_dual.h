#ifndef PANNIER_POLICY_PARTS_GREEDY_DUAL_H_
#define PANNIER_POLICY_PARTS_GREEDY_DUAL_H_

#include <cstdint>

#include "policy/kind.h"

namespace pannier {

// The GreedyDual family. Each request sets an entry's priority to the inflation plus its credit,
// which is uses x cost / size. The lowest priority goes, and becomes the inflation.
//
// An entry's uses are counted up to `most_uses`, and forgotten when it is evicted.
Policies MakeGreedyDual(const PolicyConfig& config, uint32_t most_uses);

}  // namespace pannier

#endif  // PANNIER_POLICY_PARTS_GREEDY_DUAL_H_
