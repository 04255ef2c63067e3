#ifndef PANNIER_REPLAY_FIT_H_
#define PANNIER_REPLAY_FIT_H_

#include "pannier/options.h"
#include "replay/trace.h"

namespace pannier {

// The cache that does for a trace what one with these options would do for all the traffic. The
// budget is scaled to the sample, and a `ttl` or `idle` of zero becomes that of the recording
// cache.
Options FitToTrace(Options options, const Provenance& provenance);

}  // namespace pannier

#endif  // PANNIER_REPLAY_FIT_H_
