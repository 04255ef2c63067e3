#include "engine/ops/evictor.h"

#include <algorithm>

#include "engine/ops/offers.h"
#include "engine/ops/sweep.h"
#include "engine/shard/cleanup.h"

namespace pannier {
namespace {

// A batch takes no more than this part of an average shard, or it would reach valuable entries.
constexpr uint64_t kBatchesInShard = 32;

// A put tidies its own shard, whose lock it is about to take, and one put in this many tidies
// another, so that shards without puts are not left out.
constexpr uint32_t kPutsForEachOtherShard = 16;
// Enough timers and entries to look at that tidying outpaces the puts.
constexpr size_t kTidyingSteps = 8;
// What a put that needs room spends on one shard's timers before it evicts instead.
constexpr size_t kStepsBeforeEvicting = 512;

// Of the puts that need room, one in this many looks at the allocator's overhead. So does each
// that is as large as that many small ones.
constexpr uint32_t kPutsForEachOverheadCheck = 16;

// While slabs are sparse, puts go round all entries as they store one budget of bytes: this often
// for each multiple of the tolerated waste, up to a limit. A slab that is closed in one round is
// empty by the end of the next, which bounds the waste.
constexpr float kRoundsForEachSlack = 20;
constexpr float kMostRounds = 80;
// What a step of a round costs beside its entries, counted in entries.
constexpr float kEntriesInStep = 32;

}  // namespace

Status Evictor::MakeRoomForPut(uint64_t bytes, const Record* incoming, uint64_t now,
                               WriteContext& writer) {
  if (++writer.thread().puts_without_room % kPutsForEachOverheadCheck == 0 ||
      bytes > kLargestSlot * kPutsForEachOverheadCheck) {
    ChargeOverhead(bytes, now, writer);
  }
  return MakeRoom(bytes, incoming, now, writer);
}

Status Evictor::MakeRoom(uint64_t bytes, const Record* incoming, uint64_t now,
                         WriteContext& writer) {
  const Budget& budget = memory_.budget;
  writer.Reclaim();
  while (!writer.Afford(bytes)) {
    // Evicting a pinned entry frees nothing. Once those rule the put out, the rest may stay.
    const bool hopeless = bytes + memory_.reclaimer.orphan_bytes() > budget.ceiling();
    if (memory_.threads.size() > Budget::kMostShares && DrainNextThread(writer)) continue;
    if (RemoveExpired(now, writer)) continue;
    if (!hopeless && EvictBatch(BatchBytes(bytes, writer), incoming, now, writer)) continue;
    if (writer.LowerOverheadCharge(0)) continue;
    writer.ReclaimAll();
    const bool pinned = memory_.reclaimer.orphan_bytes() != 0;
    if (writer.Afford(bytes)) break;
    if (pinned) return Status::kPinned;
    // Unless pins made it hopeless, and have been released since.
    if (!hopeless || bytes > budget.ceiling()) return Status::kValueTooLarge;
  }
  return Status::kOk;
}

bool Evictor::Evict(uint64_t bytes, uint64_t now, WriteContext& writer) {
  const uint64_t before = writer.thread().credit;
  bool any = false;
  for (uint64_t freed = 0; freed < bytes; any = true) {
    if (!RemoveExpired(now, writer) && !EvictBatch(bytes - freed, nullptr, now, writer)) break;
    freed = writer.thread().credit - std::min(writer.thread().credit, before);
  }
  writer.Drain();
  return any;
}

// Takes the allocator's excess overhead out of the budget, so that the process stays near that. It
// goes a step at a time, so that no put takes much longer than it would have.
void Evictor::ChargeOverhead(uint64_t put_bytes, uint64_t now, WriteContext& writer) {
  const uint64_t excess = memory_.allocator.ExcessOverhead();
  if (writer.LowerOverheadCharge(excess)) return;
  const uint64_t lack = excess - std::min(excess, memory_.overhead_charge.load());
  const uint64_t step = std::min(lack, std::max(put_bytes, memory_.budget.quantum()));
  if (step == 0) return;
  while (!writer.Afford(step) &&
         (RemoveExpired(now, writer) || EvictBatch(step, nullptr, now, writer)) &&
         writer.thread().credit < put_bytes) {
  }
  const uint64_t charged = std::min(step, writer.thread().credit);
  writer.Spend(charged);
  memory_.overhead_charge.Add(charged);
}

void Evictor::Tidy(Shard& shard, uint64_t now, WriteContext& writer) {
  const uint32_t puts = ++writer.thread().puts;
  Shard& chosen = puts % kPutsForEachOtherShard != 0
                      ? shard
                      : shards_[puts / kPutsForEachOtherShard & (shards_.size() - 1)];
  if (chosen.HasDeaths()) pannier::RemoveExpired(chosen, kTidyingSteps, now, writer);
  if (memory_.tags.any_erased()) RemoveErasedByTag(chosen, kTidyingSteps, now, writer);
  writer.ReclaimIfDue();
}

void Evictor::OweCompaction(Shard& shard, uint64_t size, ThreadState& thread) {
  const float pace = std::min(kRoundsForEachSlack * memory_.allocator.fragmentation(), kMostRounds);
  const float rounds = pace * static_cast<float>(size) / static_cast<float>(memory_.budget.total());
  // Shards may differ widely as they expire. Over many small puts that evens out.
  size_t entries = shard.size() * shards_.size();
  if (size > kLargestSlot) {
    entries = 0;
    for (const Shard& each : shards_) entries += each.size();
  }
  const float work =
      static_cast<float>(entries) + kEntriesInStep * static_cast<float>(shards_.size());
  thread.entries_to_visit += std::min(rounds, 1.0F) * work;
}

void Evictor::PayCompaction(uint64_t now, WriteContext& writer) {
  ThreadState& thread = writer.thread();
  if (thread.entries_to_visit <= 0) return;
  // Cached and retired slots keep their slabs alive, and other threads may be idle.
  writer.FlushThreadCache();
  DrainNextThread(writer);
  while (thread.entries_to_visit > 0) {
    memory_.allocator.CloseSomeSlabs();
    thread.shard_to_compact = (thread.shard_to_compact + 1) & (shards_.size() - 1);
    const size_t visited = Compact(shards_[thread.shard_to_compact], now, writer);
    thread.entries_to_visit -= static_cast<float>(visited) + kEntriesInStep;
  }
  writer.ReclaimIfDue();
}

size_t Evictor::Compact(Shard& shard, uint64_t now, WriteContext& writer) {
  MakeRoomToMove(now, writer);
  return CompactStep(shard, memory_, now, writer);
}

// Returns whether it had any credit.
bool Evictor::DrainNextThread(WriteContext& writer) {
  ThreadState*& next = writer.thread().next_lender;
  ThreadState& lender = next != nullptr ? *next : *memory_.threads.begin();
  next = lender.earlier;
  if (!lender.mutex.TryLock()) return false;
  const bool has_any = lender.credit != 0;
  {
    WriteContext other(memory_, lender, writer.callbacks());
    other.Reclaim();
    other.FlushThreadCache();
    other.ReturnAllCredit();
  }
  lender.mutex.Unlock();
  return has_any;
}

bool Evictor::RemoveExpired(uint64_t now, WriteContext& writer) {
  const Nanos first = context_.first_death.load();
  if (first == kNever || context_.clock.NowAgainst(first) < first) return false;
  ThreadState& thread = writer.thread();
  for (size_t turns = 0; turns < shards_.size(); ++turns) {
    Shard& shard = shards_[thread.shard_to_expire];
    if (shard.HasDeaths() &&
        pannier::RemoveExpired(shard, kStepsBeforeEvicting, now, writer) != 0) {
      writer.Reclaim();
      return true;
    }
    thread.shard_to_expire = (thread.shard_to_expire + 1) & (shards_.size() - 1);
  }
  context_.first_death.store(kNever);
  for (const Shard& shard : shards_) context_.ExpectDeath(shard.first_death());
  return false;
}

// A sweep evicts from the bottom of the whole cache's order, so its batch may be all that is
// wanted.
uint64_t Evictor::BatchBytes(uint64_t wanted, WriteContext& writer) const {
  const Budget& budget = memory_.budget;
  if (model_ != nullptr)
    return wanted - std::min(wanted, writer.thread().credit) + budget.quantum();
  return std::min(budget.quantum(), budget.total() / shards_.size() / kBatchesInShard);
}

bool Evictor::EvictBatch(uint64_t bytes, const Record* incoming, uint64_t now,
                         WriteContext& writer) {
  const bool evicted = model_ != nullptr ? EvictBySweep(shards_, *model_, bytes, writer)
                                         : EvictLowestOffer(shards_, bytes, incoming, now, writer);
  writer.Reclaim();
  return evicted;
}

}  // namespace pannier
