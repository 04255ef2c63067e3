#include "engine/ops/load_peers.h"

#include <algorithm>
#include <new>
#include <utility>

namespace pannier {
namespace {

void Unlist(Shard& shard, PendingLoad& load) ABSL_EXCLUSIVE_LOCKS_REQUIRED(shard.mutex()) {
  const auto place = shard.loads().find(load.key().bytes);
  if (place != shard.loads().end() && place->second == &load) shard.loads().erase(place);
}

// An erase that came before the loader has begun need not win over it. A put does.
void Relist(Shard& shard, PendingLoad& load) ABSL_EXCLUSIVE_LOCKS_REQUIRED(shard.mutex()) {
  const Core& core = CoreOf(load);
  Entry* const entry = shard.Find(load.key(), core.memory.layout).entry;
  if (entry != nullptr && core.freshness.Overdue(*entry) == 0) return;
  try {
    shard.loads().try_emplace(load.key().bytes, &load);
  } catch (const std::bad_alloc&) {
    return;
  }
}

}  // namespace

void Withdraw(PendingLoad& load) {
  Shard& shard = ShardOf(load);
  const MutexLock lock(shard.mutex());
  Unlist(shard, load);
}

bool WithdrawIfUnclaimed(const std::shared_ptr<PendingLoad>& load) {
  Shard& shard = ShardOf(*load);
  // A claim is made only under this lock.
  const MutexLock lock(shard.mutex());
  if (load.use_count() != 1) return false;
  Unlist(shard, *load);
  return true;
}

PendingLoad::Listeners EndLoad(PendingLoad& load, PendingLoad::Outcome outcome,
                               std::span<const std::string> tags) noexcept {
  PendingLoad::Listeners listeners;
  {
    Shard& shard = ShardOf(load);
    const MutexLock lock(shard.mutex());
    Unlist(shard, load);
    // Another of its loaders came first.
    if (load.ended()) return listeners;
    outcome.spoiled |= std::ranges::any_of(tags, [&](const std::string& tag) {
      return load.WasErased(CoreOf(load).hasher(tag).hash);
    });
    load.End(std::move(outcome));
    listeners.swap(load.listeners);
  }
  load.WakeWaiters();
  return listeners;
}

PendingLoad::Listeners OfferLoad(PendingLoad& load) noexcept {
  PendingLoad::Listeners listeners;
  {
    Shard& shard = ShardOf(load);
    const MutexLock lock(shard.mutex());
    Relist(shard, load);
    load.Offer();
    listeners.swap(load.listeners);
  }
  load.WakeWaiters();
  return listeners;
}

}  // namespace pannier
