#include "engine/ops/compaction.h"

#include <algorithm>
#include <new>
#include <optional>

#include "engine/shard/cleanup.h"

namespace pannier {
namespace {

// Entries leave the host's heap in this many passes, by stretches of addresses. Each pass gives
// back its pages, so that the process grows only a little meanwhile.
constexpr uint64_t kRepackingPasses = 4;
constexpr uint64_t kStretch = 256 << 10;

// A put that the system refuses evicts its own size, and a small part of the budget that doubles in
// each round. Those parts add up to under a quarter, since the fault may lie elsewhere.
constexpr uint64_t kFirstEvictionsInBudget = 128;
constexpr int kMostEvictionRounds = 5;

void MoveAll(Core& core, const RoomForCopy& room_for) {
  for (Shard& shard : core.shards) {
    for (std::optional<uint64_t> cursor = 0; cursor;) {
      cursor = Write(core, [&](WriteContext& writer) {
        core.evictor.MakeRoomToMove(core.Now(writer), writer);
        return MoveStep(shard, *cursor, core.memory, room_for, core.Now(writer), writer);
      });
    }
  }
  DrainThreads(core);
}

}  // namespace

// The second round is for what was cached or retired during the first.
void Compact(Core& core) {
  const Allocator& allocator = core.memory.allocator;
  DrainThreads(core);
  for (int round = 0; round < 2 && allocator.fragmented(); ++round) {
    // Other threads may keep opening slabs.
    uint64_t most = allocator.waste() / kSlabSize;
    while (most-- != 0 && allocator.CloseSomeSlabs()) {
    }
    for (Shard& shard : core.shards) {
      for (size_t seen = 0; seen < shard.size();) {
        seen += Write(core, [&](WriteContext& writer) {
          return core.evictor.Compact(shard, core.Now(writer), writer);
        });
      }
    }
    DrainThreads(core);
  }
}

void RepackTables(Core& core) try {
  if (core.model != nullptr) return;
  for (Shard& shard : core.shards) {
    const MutexLock lock(shard.mutex());
    shard.policy().object()->Repack();
  }
} catch (const std::bad_alloc&) {
  return;
}

void RepackEntries(Core& core) {
  const Allocator& allocator = core.memory.allocator;
  StagingArea* const staging = allocator.staging();
  if (staging == nullptr || !staging->Prepare(core.memory.budget.total())) return;
  for (uint64_t pass = 0; pass < kRepackingPasses; ++pass) {
    MoveAll(core, [&](const Entry& entry, Extent extent) {
      const bool its_turn = WordOf(&entry) / kStretch % kRepackingPasses == pass;
      return its_turn && !staging->Holds(&entry) ? staging->Allocate(extent.size) : nullptr;
    });
    host::Trim();
  }
  MoveAll(core, [&](const Entry& entry, Extent extent) {
    return staging->Holds(&entry) ? allocator.Allocate(extent) : nullptr;
  });
}

bool EvictForSystem(Core& core, uint64_t bytes, int round) {
  if (round == kMostEvictionRounds) return false;
  bytes =
      (round == 0 ? bytes : 0) + (core.memory.budget.total() / kFirstEvictionsInBudget << round);
  const bool evicted = Write(core, [&](WriteContext& writer) {
    return core.evictor.Evict(bytes, core.Now(writer), writer);
  });
  // At first the freed slots may well do as they are.
  if (round != 0) Compact(core);
  return evicted || round < 2;
}

}  // namespace pannier
