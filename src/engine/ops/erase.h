#ifndef PANNIER_ENGINE_OPS_ERASE_H_
#define PANNIER_ENGINE_OPS_ERASE_H_

#include <functional>
#include <string_view>

#include "engine/ops/core.h"

namespace pannier {

// Returns whether the condition held and there was a fresh value.
bool Erase(Core& core, HashedKey key, Condition condition = {}) noexcept;

void EraseTag(Core& core, std::string_view tag) noexcept;

// Keeps the loads in progress whose keys match from being stored, or joined.
void WinOverLoads(Core& core, const std::function<bool(std::string_view)>& matches);

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_ERASE_H_
