#ifndef PANNIER_ENGINE_OPS_CORE_H_
#define PANNIER_ENGINE_OPS_CORE_H_

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "base/clock.h"
#include "base/relaxed.h"
#include "engine/entry/freshness.h"
#include "engine/entry/key_hasher.h"
#include "engine/events/observer.h"
#include "engine/memory/request_clock.h"
#include "engine/ops/evictor.h"
#include "engine/ops/working_set_host.h"
#include "engine/shard/shard.h"
#include "engine/support/maintainer.h"
#include "engine/support/ref_counted.h"
#include "engine/support/settings.h"
#include "pannier/cache.h"
#include "policy/adaptive/model.h"
#include "policy/kind.h"

namespace pannier {

// Counted here rather than for each thread, since a load is slow in any case.
struct alignas(kCacheLine) LoadCounts {
  // Sequentially consistent, so that either an EraseTag sees the load, or the loader sees what
  // happened before that call.
  std::atomic<uint64_t> begun{0};
  Relaxed<uint64_t> completed;
  Relaxed<uint64_t> failed;
};

class LoadPeers;

// The parts of a cache, for the operations in this folder. The open cache, each orphan, each load
// and each reservation have a hold on them.
struct Core : RefCounted {
  // What must exist before the policies do, which in turn decide how entries are laid out.
  struct Foundation {
    Options options;
    std::unique_ptr<Clock> clock;
    std::vector<Shard> shards;
    // One of these.
    std::unique_ptr<adaptive::Model> model;
    Policies policies;
  };

  Core(Foundation& foundation, Hook hook, uint64_t hash_mask, std::function<void()> maintain)
      : options(std::move(foundation.options)),
        own_clock(std::move(foundation.clock)),
        shards(std::move(foundation.shards)),
        model(std::move(foundation.model)),
        traits(model != nullptr ? Policy::Traits{} : foundation.policies.front()->traits()),
        observer(std::move(hook)),
        freshness(options, clock),
        memory(options.budget, shards.size(),
               {traits.state_size, options.objective != Objective::kCost}, *this),
        hasher(options.seed, hash_mask, memory.layout),
        context{memory.layout, hasher, clock, freshness},
        evictor(memory, shards, context, model.get()),
        maintainer(options.maintenance, std::move(maintain)),
        working_set(options, memory, shards.size()),
        budget_target(options.budget) {}
  ~Core() override {
    for (Shard& shard : shards) shard.policy().Detach();
  }

  Shard& ShardOf(uint64_t hash) { return shards[(hash & memory.shard_bits) >> kShardShift]; }
  DeferredCallbacks NewCallbacks() { return {memory.entries, observer}; }
  // The time in requests, without counting one.
  uint64_t Now(WriteContext& writer) const { return requests.Now(writer.thread()); }

  const Options options;
  const std::unique_ptr<Clock> own_clock;
  Clock& clock = *own_clock;
  std::vector<Shard> shards;
  const std::unique_ptr<adaptive::Model> model;  // Null unless the policy is `adaptive`.
  const Policy::Traits traits;                   // Of any other.
  const uint64_t largest_value = LargestValue(options);
  // Whether the settings let a put take the short way.
  const bool plain_puts = model != nullptr && options.ttl.count() == 0 &&
                          options.idle.count() == 0 && options.compression == Compression::kNone;
  Observer observer;
  const Freshness freshness;
  Memory memory;
  const KeyHasher hasher;
  ShardContext context;
  Evictor evictor;
  Maintainer maintainer;
  WorkingSetHost working_set;
  // What the Core and its shards take from the host's allocator.
  uint64_t own_bytes = 0;
  // Charged in advance, so that a thread's first get evicts nobody. Under the common state's mutex.
  uint64_t thread_allowance = 0;
  // Where SetBudget is heading. Calls that overlap all head for the latest.
  std::atomic<uint64_t> budget_target;
  std::atomic<bool> closed{false};
  LoadPeers* peers = nullptr;  // The cache's fleet, if it has one.
  RequestClock requests;
  LoadCounts load_counts;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_CORE_H_
