// Saving a cache's entries to a snapshot and loading them back, both while serving.
#ifndef PANNIER_ENGINE_OPS_WARM_RESTART_H_
#define PANNIER_ENGINE_OPS_WARM_RESTART_H_

#include <cstddef>
#include <string>

#include "engine/ops/access.h"

namespace pannier {

size_t Save(Core& core, const std::string& path);
size_t Load(Core& core, const std::string& path);

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_WARM_RESTART_H_
