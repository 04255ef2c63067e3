#include "engine/ops/stats.h"

#include <algorithm>

#include "engine/ops/access.h"

namespace pannier {

Stats GetStats(Core& core) {
  const Memory& memory = core.memory;
  return WriteAlone(core, [&](WriteContext& /*writer*/) {
    Stats stats;
    for (const ThreadState& thread : memory.threads) {
      stats.hits += thread.hits.load();
      stats.misses += thread.misses.load();
      stats.hit_bytes += thread.hit_bytes.load();
      stats.cost_saved += thread.cost_saved.load();
    }
    for (Shard& shard : core.shards) shard.AddTo(stats);
    stats.loads = core.load_counts.completed.load();
    stats.load_failures = core.load_counts.failed.load();
    core.observer.recorder().AddTo(stats);
    stats.budget = memory.budget.total();
    stats.bytes = stats.budget - memory.budget.pool();
    // An orphan that is being freed has left `bytes` a moment before it leaves the orphans' count.
    const uint64_t rest = stats.bytes - stats.key_bytes - stats.value_bytes;
    stats.pinned_bytes = std::min(memory.reclaimer.orphan_bytes(), rest);
    stats.overhead_bytes = rest - stats.pinned_bytes;
    return stats;
  });
}

}  // namespace pannier
