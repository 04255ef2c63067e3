#ifndef PANNIER_ENGINE_MEMORY_MEMORY_H_
#define PANNIER_ENGINE_MEMORY_MEMORY_H_

#include <cstddef>
#include <cstdint>

#include "base/relaxed.h"
#include "engine/alloc/allocator.h"
#include "engine/entry/entry_store.h"
#include "engine/entry/tags.h"
#include "engine/memory/budget.h"
#include "engine/memory/reclaimer.h"
#include "engine/memory/thread_states.h"
#include "policy/table_memory.h"

namespace pannier {

// The allocator, as the policies see it. They account for what they take.
class PolicyMemory final : public TableMemory {
 public:
  explicit PolicyMemory(const Allocator& allocator) : allocator_(allocator) {}

  void* Allocate(size_t size) const override { return allocator_.Allocate({size}); }
  void Free(void* memory, size_t size) const noexcept override { allocator_.Free(memory, {size}); }

 private:
  const Allocator& allocator_;
};

// Everything that a cache needs to get memory, account for it and give it back.
struct Memory {
  Memory(uint64_t budget_bytes, size_t shards, EntryLayout entry_layout, RefCounted& owner)
      : shard_bits((shards - 1) << kShardShift),
        layout(entry_layout),
        allocator(budget_bytes),
        tags(allocator, shards),
        budget(budget_bytes),
        reclaimer(allocator, entries, budget, threads, owner, shard_bits) {}

  const uint64_t shard_bits;  // Those of a hash that this cache uses.
  const EntryLayout layout;
  const Allocator allocator;
  const EntryStore entries{allocator, layout, tags};
  ThreadStates threads{allocator};
  Tags tags;
  Budget budget;
  Reclaimer reclaimer;
  // What the budget is charged for the allocator's ExcessOverhead.
  Relaxed<uint64_t> overhead_charge;
  const PolicyMemory tables{allocator};
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_MEMORY_MEMORY_H_
