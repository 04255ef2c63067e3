#ifndef PANNIER_ENGINE_OPS_COUNTER_H_
#define PANNIER_ENGINE_OPS_COUNTER_H_

#include <cstdint>
#include <string_view>

#include "engine/ops/core.h"

namespace pannier {

// The put of Cache::Increment, without its get.
IncrementResult Increment(Core& core, std::string_view key, int64_t delta,
                          const PutOptions& options, std::string_view prefix) noexcept;

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_COUNTER_H_
