#ifndef PANNIER_ENGINE_OPS_STATS_H_
#define PANNIER_ENGINE_OPS_STATS_H_

#include "engine/ops/core.h"
#include "pannier/stats.h"

namespace pannier {

Stats GetStats(Core& core);

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_STATS_H_
