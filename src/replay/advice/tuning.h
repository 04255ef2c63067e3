#ifndef PANNIER_REPLAY_ADVICE_TUNING_H_
#define PANNIER_REPLAY_ADVICE_TUNING_H_

#include <cstdint>
#include <optional>

#include "pannier/options.h"
#include "replay/advice/shape.h"
#include "replay/advice/study.h"

namespace pannier {

// Searches for the `partitioned.limits` and `partitioned.shares` that do best for `aim` in `cache`,
// with the live overhead, among those that also work in `least_budget`. Gives nothing where none
// beats the defaults, or where the options already fix the partitions.
std::optional<Options> TunePartitions(const Study& study, const Shape& shape, const Options& cache,
                                      Objective aim, uint64_t least_budget);

}  // namespace pannier

#endif  // PANNIER_REPLAY_ADVICE_TUNING_H_
