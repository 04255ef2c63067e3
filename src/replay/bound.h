#ifndef PANNIER_REPLAY_BOUND_H_
#define PANNIER_REPLAY_BOUND_H_

#include <cstdint>
#include <span>
#include <vector>

#include "replay/play.h"
#include "replay/tally.h"
#include "replay/trace.h"

namespace pannier {

// For each budget, the ratios that no policy can exceed from an empty cache, even knowing the
// future. Each ratio is bounded by itself. Objects are charged their size alone and never expire,
// and a budget is scaled to the trace's sample. The memory does not depend on the number of
// requests.
std::vector<Ratios> OfflineBounds(const Trace& trace, std::span<const uint64_t> budgets,
                                  uint64_t warmup, const Progress& progress = {});

}  // namespace pannier

#endif  // PANNIER_REPLAY_BOUND_H_
