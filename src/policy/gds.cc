// GreedyDual-Size, after Cao and Irani, "Cost-Aware WWW Proxy Caching Algorithms". A request gives
// an entry a credit of cost / size, evictions wear all credits down alike, and the entry with the
// least left goes first.

#include "policy/kind.h"
#include "policy/parts/greedy_dual.h"

namespace pannier {

extern constexpr PolicyKind kGds = {
    .name = "gds",
    .summary = "GreedyDual-Size: weighs cost for each byte against time unused",
    .settings = {},
    .make = [](const PolicyConfig& config) { return MakeGreedyDual(config, /*most_uses=*/1); },
};

}  // namespace pannier
