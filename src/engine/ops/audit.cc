#include "engine/ops/audit.h"

#include <stdexcept>
#include <string>

#include "engine/ops/access.h"

namespace pannier {

void Audit(Core& core) {
  Memory& memory = core.memory;
  WriteAlone(core, [&](WriteContext& /*writer*/) {
    uint64_t recount = core.own_bytes + core.thread_allowance + memory.allocator.FixedCharge() +
                       memory.threads.Charged() + memory.tags.Charged() +
                       memory.reclaimer.orphan_bytes();
    for (Shard& shard : core.shards) recount += shard.Audit(memory);
    const uint64_t charged = memory.budget.total() - memory.budget.pool();
    if (charged != recount || charged > memory.budget.total()) {
      throw std::logic_error(std::to_string(charged) + " bytes are charged, and a recount finds " +
                             std::to_string(recount));
    }
  });
}

}  // namespace pannier
