// The calls that look after a cache as a whole.
#ifndef PANNIER_ENGINE_OPS_UPKEEP_H_
#define PANNIER_ENGINE_OPS_UPKEEP_H_

#include <cstdint>

#include "engine/ops/access.h"

namespace pannier {

void Maintain(Core& core) noexcept;
Status SetBudget(Core& core, uint64_t budget);

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_UPKEEP_H_
