// The calls that look after a cache as a whole.
#ifndef PANNIER_ENGINE_OPS_UPKEEP_H_
#define PANNIER_ENGINE_OPS_UPKEEP_H_

#include <cstdint>
#include <string_view>

#include "engine/engine.h"

namespace pannier {

void EraseTag(Engine& engine, std::string_view tag) noexcept;
void Maintain(Engine& engine) noexcept;
Status SetBudget(Engine& engine, uint64_t budget);
Stats GetStats(Engine& engine);

// The one invariant checker. Throws std::logic_error, naming an invariant that does not hold. No
// pin may be released meanwhile.
void Audit(Engine& engine);

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_UPKEEP_H_
