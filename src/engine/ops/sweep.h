#ifndef PANNIER_ENGINE_OPS_SWEEP_H_
#define PANNIER_ENGINE_OPS_SWEEP_H_

#include <cstdint>
#include <span>

#include "engine/shard/shard.h"
#include "policy/adaptive/model.h"

namespace pannier {

// Eviction under `adaptive`. Evicts at least one entry, and goes on towards `bytes` for as long as
// that is cheap. Returns false if the cache has no entry.
bool EvictBySweep(std::span<Shard> shards, const adaptive::Model& model, uint64_t bytes,
                  WriteContext& writer);

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_SWEEP_H_
