// The engine's side of a policy with a working set: it reads the files, hashes the keys and stores
// the values. No lock is held for longer than one member or one shard takes, so a hook or a fork
// may come at any point, and so may another replacement.
#ifndef PANNIER_ENGINE_OPS_WORKING_SET_H_
#define PANNIER_ENGINE_OPS_WORKING_SET_H_

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

#include "engine/ops/core.h"
#include "pannier/claim.h"

namespace pannier {

// Finds out whether the policy has a working set, and loads the one in the settings.
void OpenWorkingSet(Core& core);

Status SetWorkingSet(Core& core, const std::string& path);

// After a change of budget, selects the members anew from the file that the present set came from.
void RefitWorkingSet(Core& core) noexcept;

// `load` completes the claim.
size_t Prefetch(Core& core,
                const std::function<Status(std::string_view, Claim&, PutOptions&)>& load);

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_WORKING_SET_H_
