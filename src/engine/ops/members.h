// What other calls ask of a working set that is in place.
#ifndef PANNIER_ENGINE_OPS_MEMBERS_H_
#define PANNIER_ENGINE_OPS_MEMBERS_H_

#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/entry/compression.h"
#include "engine/ops/core.h"
#include "policy/working_set.h"

namespace pannier {

// Calls use(set) under the shard's lock.
template <typename Function>
auto WithSet(Shard& shard, Function use) {
  const MutexLock lock(shard.mutex());
  return use(*shard.policy().object()->working_set());
}

// What the policy is told that an entry takes.
uint64_t RecordSize(std::string_view key, uint64_t value_size);

WorkingSet::Welcome WelcomeFor(Core& core, HashedKey key, uint64_t least_value_size);

// How hard to try to compress a value of this size, or nothing if the policy will refuse it.
std::optional<Effort> EffortFor(Core& core, HashedKey key, uint64_t size);

// Brings a new period's set into force. No lock may be held.
void SettleWorkingSet(Core& core);
// A put's share of that: at most one shard's plan, and a batch of its leavers.
void SettleSomeOfWorkingSet(Core& core);

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_MEMBERS_H_
