#include "engine/ops/upkeep.h"

#include <algorithm>

#include "engine/ops/access.h"
#include "engine/ops/compaction.h"
#include "engine/ops/members.h"
#include "engine/shard/cleanup.h"
#include "engine/support/settings.h"

namespace pannier {
namespace {

// What is done between one taking of the locks and the next, so that nobody waits long for them.
constexpr size_t kTimersAtOnce = 256;
constexpr size_t kEntriesAtOnce = ThreadState::kRetiredBatch;
constexpr uint64_t kBytesAtOnce = 64 << 10;

void RemoveAllExpired(Core& core, Shard& shard) {
  // Not those that expire meanwhile, which might never end.
  const Nanos start = core.clock.Now();
  while (shard.first_death() <= start) {
    Write(core, [&](WriteContext& writer) {
      RemoveExpired(shard, kTimersAtOnce, core.Now(writer), writer);
    });
  }
}

// Removals reorder the index, so a round may miss some entries. One that finds none has not.
void RemoveAllErasedByTag(Core& core, Shard& shard) {
  constexpr int kMostRounds = 8;  // Other threads may keep erasing tags.
  for (int round = 0; round < kMostRounds && core.memory.tags.any_erased(); ++round) {
    size_t removed = 0;
    for (size_t seen = 0, entries = shard.size(); seen < entries; seen += kEntriesAtOnce) {
      removed += Write(core, [&](WriteContext& writer) {
        return RemoveErasedByTag(shard, kEntriesAtOnce, core.Now(writer), writer);
      });
    }
    if (removed == 0) return;
  }
}

// Moves the budget towards its target: up at once, or down by a step.
Status StepBudget(Core& core, WriteContext& writer) {
  Budget& budget = core.memory.budget;
  const uint64_t total = budget.total();
  const uint64_t target = core.budget_target.load();
  if (target >= total) {
    if (budget.ChangeTotal(total, target)) budget.Return(target - total);
    return Status::kOk;
  }
  // The compaction that follows will change the overhead, so no entry should go for it.
  writer.LowerOverheadCharge(0);
  const uint64_t step = std::min(total - target, std::max(budget.pool(), kBytesAtOnce));
  const Status status = core.evictor.MakeRoom(step, nullptr, core.Now(writer), writer);
  if (status == Status::kOk && budget.ChangeTotal(total, total - step)) writer.Spend(step);
  return status;
}

void ResizePolicies(Core& core, uint64_t capacity) {
  for (Shard& shard : core.shards) {
    Write(core, [&](WriteContext& writer) {
      const MutexLock lock(shard.mutex());
      shard.policy().Resize(capacity, core.shards.size());
      shard.policy().Settle(shard.index(), writer);
    });
  }
  if (core.model == nullptr) return;
  WriteInTurn(core, [&](WriteContext& writer) {
    core.model->clock().ReportContents(writer.thread().progress.unreported);
  });
}

}  // namespace

void Maintain(Core& core) noexcept {
  SettleWorkingSet(core);
  for (Shard& shard : core.shards) {
    RemoveAllExpired(core, shard);
    RemoveAllErasedByTag(core, shard);
  }
  Compact(core);
  core.memory.allocator.Trim();
  RefundOverhead(core);
}

Status SetBudget(Core& core, uint64_t budget) {
  Memory& memory = core.memory;
  CheckBudget(budget, memory.budget.permanent(), core.options);
  const uint64_t before = memory.budget.total();
  core.budget_target.store(budget);
  ResizePolicies(core, budget);
  Status status = Status::kOk;
  while (status == Status::kOk && memory.budget.total() != core.budget_target.load()) {
    status = WriteNeedingRoom(core, [&](WriteContext& writer) { return StepBudget(core, writer); });
  }
  if (memory.budget.total() != budget) ResizePolicies(core, memory.budget.total());
  memory.budget.ShareAmong(memory.threads.size());
  memory.allocator.Resize(memory.budget.total());
  if (budget < before) {
    Compact(core);
    RepackTables(core);
    memory.allocator.Purge();
  }
  RepackEntries(core);
  return status == Status::kOk ? status : Status::kPinned;
}

}  // namespace pannier
