#include "engine/ops/evictor.h"

#include <algorithm>
#include <optional>

namespace pannier {
namespace {

// The better of two is enough to keep the shards' victims level with each other.
constexpr uint64_t kLeastOffers = 2;

// Where shards have few entries their victims differ widely, so more of them are asked.
constexpr uint64_t kLeastEntriesCompared = 256;

// Asking one more shard takes about as long as copying this many bytes, so the search costs no more
// than the put that it serves.
constexpr uint64_t kBytesForEachOffer = 2048;

// A batch takes no more than this part of an average shard, or it would reach valuable entries.
constexpr uint64_t kBatchesInShard = 32;

// A put tidies its own shard, whose lock it is about to take, and one put in this many tidies
// another, so that shards without puts are not left out.
constexpr uint32_t kPutsForEachOtherShard = 16;
// Enough timers and entries to look at that tidying outpaces the puts.
constexpr size_t kTidyingSteps = 8;
// What a put that needs room spends on one shard's timers before it evicts instead.
constexpr size_t kStepsBeforeEvicting = 512;

// While slabs are sparse, puts go round all entries as they store one budget of bytes: this often
// for each multiple of the tolerated waste, up to a limit. A slab that is closed in one round is
// empty by the end of the next, which bounds the waste.
constexpr float kRoundsForEachSlack = 5;
constexpr float kMostRounds = 20;
// What a step of a round costs beside its entries, counted in entries.
constexpr float kEntriesInStep = 32;

}  // namespace

Status Evictor::MakeRoom(uint64_t bytes, const Record* incoming, uint64_t now,
                         WriteContext& writer) {
  const Budget& budget = memory_.budget;
  const uint64_t batch_bytes =
      std::min(budget.quantum(), budget.total() / shards_.size() / kBatchesInShard);
  writer.Reclaim();
  while (!writer.Afford(bytes)) {
    // Evicting a pinned entry frees nothing. Once those rule the put out, the rest may stay.
    const bool hopeless = bytes + memory_.reclaimer.orphan_bytes() > budget.ceiling();
    if (memory_.threads.size() > Budget::kMostShares && DrainNextThread(writer)) continue;
    if (RemoveExpired(now, writer)) continue;
    if (!hopeless && EvictBatch(batch_bytes, incoming, now, writer)) continue;
    writer.ReclaimAll();
    const bool pinned = memory_.reclaimer.orphan_bytes() != 0;
    if (writer.Afford(bytes)) break;
    if (pinned) return Status::kPinned;
    // Unless pins made it hopeless, and have been released since.
    if (!hopeless || bytes > budget.ceiling()) return Status::kValueTooLarge;
  }
  return Status::kOk;
}

void Evictor::Tidy(Shard& shard, uint64_t now, WriteContext& writer) {
  const uint32_t puts = ++writer.thread().puts;
  Shard& chosen = puts % kPutsForEachOtherShard != 0
                      ? shard
                      : shards_[puts / kPutsForEachOtherShard & (shards_.size() - 1)];
  if (chosen.HasDeaths()) chosen.RemoveExpired(kTidyingSteps, now, writer);
  if (memory_.tags.any_erased()) chosen.RemoveErasedByTag(kTidyingSteps, now, writer);
  writer.ReclaimIfDue();
}

void Evictor::OweCompaction(Shard& shard, uint64_t size, ThreadState& thread) {
  const float pace = std::min(kRoundsForEachSlack * memory_.allocator.fragmentation(), kMostRounds);
  const float rounds = pace * static_cast<float>(size) / static_cast<float>(memory_.budget.total());
  const float entries = static_cast<float>(shard.size()) + kEntriesInStep;
  thread.entries_to_visit += std::min(rounds, 1.0F) * entries * static_cast<float>(shards_.size());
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
  // The copies need a little room while the originals wait to be freed.
  MakeRoom(2 * kLargestSlot, nullptr, now, writer);
  return shard.Compact(memory_, now, writer);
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
    Shard& shard = shards_[thread.next_shard];
    if (shard.HasDeaths() && shard.RemoveExpired(kStepsBeforeEvicting, now, writer) != 0) {
      writer.Reclaim();
      return true;
    }
    thread.next_shard = (thread.next_shard + 1) & (shards_.size() - 1);
  }
  context_.first_death.store(kNever);
  for (const Shard& shard : shards_) context_.ExpectDeath(shard.first_death());
  return false;
}

bool Evictor::EvictBatch(uint64_t batch_bytes, const Record* incoming, uint64_t now,
                         WriteContext& writer) {
  Choice choice = ChooseShard(incoming, now, /*patient=*/false, writer.thread());
  if (choice.shard == nullptr)
    choice = ChooseShard(incoming, now, /*patient=*/true, writer.thread());
  if (choice.shard == nullptr) return false;
  choice.shard->Evict({batch_bytes, choice.rival}, incoming, now, writer);
  writer.Reclaim();
  return true;
}

Evictor::Choice Evictor::ChooseShard(const Record* incoming, uint64_t now, bool patient,
                                     ThreadState& thread) {
  Choice choice;
  Shard::Offer lowest;
  uint64_t offers = 0;
  const auto ask = [&](Shard& shard) {
    const std::optional<Shard::Offer> offer = shard.NextOffer(incoming, now, patient);
    if (!offer) return;
    if (offers++ != 0) {
      choice.rival = std::min(choice.rival, std::max(offer->worth, lowest.worth));
      if (offer->worth >= lowest.worth) return;
    }
    choice.shard = &shard;
    lowest = *offer;
  };

  ask(shards_[thread.suspect_shard]);
  thread.suspect_size = 0;
  for (size_t turns = 0; turns < shards_.size(); ++turns) {
    if (offers >= kLeastOffers + lowest.size / kBytesForEachOffer &&
        offers * lowest.entries >= kLeastEntriesCompared) {
      break;
    }
    thread.next_shard = (thread.next_shard + 1) & (shards_.size() - 1);
    if (thread.next_shard != thread.suspect_shard) ask(shards_[thread.next_shard]);
  }
  return choice;
}

}  // namespace pannier
