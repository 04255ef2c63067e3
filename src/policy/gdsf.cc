// GreedyDual-Size with frequency: as gds, but an entry's credit is multiplied by the requests for
// it since it entered the cache.

#include <cstdint>

#include "policy/kind.h"
#include "policy/parts/greedy_dual.h"

namespace pannier {

extern constexpr PolicyKind kGdsf = {
    .name = "gdsf",
    .summary = "GreedyDual-Size that also counts each entry's uses",
    .settings = {},
    .make = [](const PolicyConfig& config) { return MakeGreedyDual(config, UINT32_MAX); },
};

}  // namespace pannier
