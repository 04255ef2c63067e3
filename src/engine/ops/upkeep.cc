#include "engine/ops/upkeep.h"

#include <algorithm>
#include <stdexcept>
#include <string>

#include "engine/ops/loads.h"

namespace pannier {
namespace {

// What is done between one taking of the locks and the next, so that nobody waits long for them.
constexpr size_t kTimersAtOnce = 256;
constexpr size_t kEntriesAtOnce = ThreadState::kRetiredBatch;
constexpr uint64_t kBytesAtOnce = 64 << 10;

void RemoveExpired(Engine& engine, Shard& shard) {
  // Not those that expire meanwhile, which might never end.
  const Nanos start = engine.clock().Now();
  while (shard.first_death() <= start) {
    engine.Write([&](WriteContext& writer) {
      shard.RemoveExpired(kTimersAtOnce, engine.Now(writer), writer);
    });
  }
}

// Removals reorder the index, so a round may miss some entries. One that finds none has not.
void RemoveErasedByTag(Engine& engine, Shard& shard) {
  constexpr int kMostRounds = 8;  // Other threads may keep erasing tags.
  for (int round = 0; round < kMostRounds && engine.memory().tags.any_erased(); ++round) {
    size_t removed = 0;
    for (size_t seen = 0, entries = shard.size(); seen < entries; seen += kEntriesAtOnce) {
      removed += engine.Write([&](WriteContext& writer) {
        return shard.RemoveErasedByTag(kEntriesAtOnce, engine.Now(writer), writer);
      });
    }
    if (removed == 0) return;
  }
}

// The second round is for what was cached or retired during the first.
void Compact(Engine& engine) {
  const Allocator& allocator = engine.memory().allocator;
  engine.DrainThreads();
  for (int round = 0; round < 2 && allocator.fragmented(); ++round) {
    // Other threads may keep opening slabs.
    uint64_t most = allocator.waste() / kSlabSize;
    while (most-- != 0 && allocator.CloseSomeSlabs()) {
    }
    for (Shard& shard : engine.shards()) {
      for (size_t seen = 0; seen < shard.size();) {
        seen += engine.Write([&](WriteContext& writer) {
          return engine.evictor().Compact(shard, engine.Now(writer), writer);
        });
      }
    }
    engine.DrainThreads();
  }
}

// Moves the budget towards its target: up at once, or down by a step.
Status StepBudget(Engine& engine, WriteContext& writer) {
  Budget& budget = engine.memory().budget;
  const uint64_t total = budget.total();
  const uint64_t target = engine.budget_target().load();
  if (target >= total) {
    if (budget.ChangeTotal(total, target)) budget.Return(target - total);
    return Status::kOk;
  }
  const uint64_t step = std::min(total - target, std::max(budget.pool(), kBytesAtOnce));
  const Status status = engine.evictor().MakeRoom(step, nullptr, engine.Now(writer), writer);
  if (status == Status::kOk && budget.ChangeTotal(total, total - step)) writer.Spend(step);
  return status;
}

void ResizePolicies(Engine& engine, uint64_t capacity) {
  for (Shard& shard : engine.shards()) {
    engine.Write([&](WriteContext& writer) {
      const MutexLock lock(shard.mutex());
      shard.policy().Resize(capacity);
      shard.SettlePolicy(writer);
    });
  }
}

}  // namespace

void EraseTag(Engine& engine, std::string_view tag) noexcept {
  const HashedKey name = engine.hasher()(tag);
  // The loads first. One that is stored before they hear of it has the tag that is about to go.
  Loads::NoteErasedTag(engine, name.hash);
  engine.memory().tags.Erase(name);
  engine.recorder().EraseTag(name.hash);
}

void Maintain(Engine& engine) noexcept {
  engine.working_set().Settle();
  for (Shard& shard : engine.shards()) {
    RemoveExpired(engine, shard);
    RemoveErasedByTag(engine, shard);
  }
  Compact(engine);
  engine.memory().allocator.Trim();
}

Status SetBudget(Engine& engine, uint64_t budget) {
  engine.CheckBudget(budget);
  Memory& memory = engine.memory();
  const uint64_t before = memory.budget.total();
  engine.budget_target().store(budget);
  ResizePolicies(engine, budget);
  Status status = Status::kOk;
  while (status == Status::kOk && memory.budget.total() != engine.budget_target().load()) {
    status =
        engine.WriteNeedingRoom([&](WriteContext& writer) { return StepBudget(engine, writer); });
  }
  if (memory.budget.total() != budget) ResizePolicies(engine, memory.budget.total());
  memory.budget.ShareAmong(memory.threads.size());
  memory.allocator.Resize(memory.budget.total());
  if (budget < before) {
    Compact(engine);
    memory.allocator.Purge();
  }
  return status == Status::kOk ? status : Status::kPinned;
}

Stats GetStats(Engine& engine) {
  const Memory& memory = engine.memory();
  return engine.WriteAlone([&](WriteContext& /*writer*/) {
    Stats stats;
    for (const ThreadState& thread : memory.threads) {
      stats.hits += thread.hits.load();
      stats.misses += thread.misses.load();
      stats.hit_bytes += thread.hit_bytes.load();
      stats.cost_saved += thread.cost_saved.load();
    }
    for (Shard& shard : engine.shards()) shard.AddTo(stats);
    stats.loads = engine.load_counts().completed.load();
    stats.load_failures = engine.load_counts().failed.load();
    engine.recorder().AddTo(stats);
    stats.budget = memory.budget.total();
    stats.bytes = stats.budget - memory.budget.pool();
    // An orphan that is being freed has left `bytes` a moment before it leaves the orphans' count.
    const uint64_t rest = stats.bytes - stats.key_bytes - stats.value_bytes;
    stats.pinned_bytes = std::min(memory.reclaimer.orphan_bytes(), rest);
    stats.overhead_bytes = rest - stats.pinned_bytes;
    return stats;
  });
}

void Audit(Engine& engine) {
  Memory& memory = engine.memory();
  engine.WriteAlone([&](WriteContext& /*writer*/) {
    uint64_t recount =
        engine.FixedCharge() + memory.tags.Charged() + memory.reclaimer.orphan_bytes();
    for (Shard& shard : engine.shards()) recount += shard.Audit(memory);
    const uint64_t charged = memory.budget.total() - memory.budget.pool();
    if (charged != recount || charged > memory.budget.total()) {
      throw std::logic_error(std::to_string(charged) + " bytes are charged, and a recount finds " +
                             std::to_string(recount));
    }
  });
}

}  // namespace pannier
