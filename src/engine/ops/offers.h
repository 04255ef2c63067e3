#ifndef PANNIER_ENGINE_OPS_OFFERS_H_
#define PANNIER_ENGINE_OPS_OFFERS_H_

#include <cstdint>
#include <span>

#include "engine/shard/shard.h"

namespace pannier {

// Eviction under the policies that name their victims. It compares the next victims of a few
// shards, more of them the more bytes are at stake, and evicts from the lowest: one entry, and more
// up to `bytes`. `incoming` is what the room is for, or null. Returns false if nobody is named.
bool EvictLowestOffer(std::span<Shard> shards, uint64_t bytes, const Record* incoming, uint64_t now,
                      WriteContext& writer);

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_OFFERS_H_
