#include "engine/ops/stats.h"

#include <algorithm>

#include "engine/ops/access.h"

namespace pannier {

// Writers go on meanwhile, so the figures are of slightly different moments. They are exact when
// nobody writes, and always add up.
Stats GetStats(Core& core) {
  const Memory& memory = core.memory;
  const uint64_t excess_overhead = memory.allocator.ExcessOverhead();
  Stats stats;
  WriteInTurn(core, [&](WriteContext& writer) {
    writer.LowerOverheadCharge(excess_overhead);
    writer.Drain();
    const ThreadState& thread = writer.thread();
    stats.hits += thread.hits.load();
    stats.misses += thread.misses.load();
    stats.hit_bytes += thread.hit_bytes.load();
    stats.cost_saved += thread.cost_saved.load();
  });
  for (Shard& shard : core.shards) shard.AddTo(stats);
  stats.loads = core.load_counts.completed.load();
  stats.load_failures = core.load_counts.failed.load();
  core.observer.recorder().AddTo(stats);

  stats.budget = memory.budget.total();
  const uint64_t charged = stats.budget - std::min(memory.budget.pool(), stats.budget);
  stats.key_bytes = std::min(stats.key_bytes, stats.budget);
  stats.value_bytes = std::min(stats.value_bytes, stats.budget - stats.key_bytes);
  stats.bytes = std::max(charged, stats.key_bytes + stats.value_bytes);
  const uint64_t rest = stats.bytes - stats.key_bytes - stats.value_bytes;
  stats.pinned_bytes = std::min(memory.reclaimer.orphan_bytes(), rest);
  stats.overhead_bytes = rest - stats.pinned_bytes;
  return stats;
}

}  // namespace pannier
