#include "engine/shard/cleanup.h"

#include <algorithm>
#include <array>
#include <new>
#include <span>

namespace pannier {
namespace {

// Entries that are on their way from memory. Removing one may replace its segment, so they are
// gathered first.
class Batch {
 public:
  static constexpr size_t kMost = ThreadState::kRetiredBatch + Bucket::kSlots;

  void Add(Entry& entry) {
    if (size_ == kMost) return;
    PrefetchToRead(&entry);
    entries_[size_++] = &entry;
  }
  std::span<Entry* const> entries() const { return std::span(entries_).first(size_); }

 private:
  std::array<Entry*, kMost> entries_{};
  size_t size_ = 0;
};

// Makes sure that the shard and the writer are ready for a copy.
bool AffordCopy(Shard& shard, Extent extent, WriteContext& writer)
    ABSL_EXCLUSIVE_LOCKS_REQUIRED(shard.mutex()) {
  writer.ReclaimIfDue();
  if (!writer.Afford(writer.Charge(extent))) writer.Reclaim();
  return shard.policy().Grow(shard.index(), writer) && writer.Afford(writer.Charge(extent));
}

void MoveTo(void* room, Shard& shard, const Place& place, Memory& memory, uint64_t now,
            WriteContext& writer) ABSL_EXCLUSIVE_LOCKS_REQUIRED(shard.mutex()) {
  Entry& copy = memory.entries.CopyContents(*place.entry, place.entry->shape(), room);
  shard.Move(place, copy, memory.tags, now, writer);
}

}  // namespace

std::optional<uint64_t> EraseStep(Shard& shard, uint64_t cursor, uint64_t now,
                                  WriteContext& writer) {
  const MutexLock lock(shard.mutex());
  for (;;) {
    const Index::Step step = shard.index().StepAt(cursor);
    if (step.segment.size() == 0) return step.next;
    Batch batch;
    step.segment.ForEach([&](const Place& place) { batch.Add(*place.entry); });
    for (Entry* entry : batch.entries()) {
      shard.Remove(*entry, now, Event::Cause::kErased, writer);
      writer.ReclaimIfDue();
    }
  }
}

size_t RemoveExpired(Shard& shard, size_t steps, uint64_t now, WriteContext& writer) {
  const Nanos time = shard.context().clock.Now();
  const MutexLock lock(shard.mutex());
  size_t removed = 0;
  for (; !writer.batch_is_full(); ++removed) {
    Entry* const dead = shard.timers().NextDead(time, shard.context().freshness, steps);
    if (dead == nullptr) break;
    shard.Remove(*dead, now, Event::Cause::kExpired, writer);
  }
  shard.timers().RenewFirstDeath();
  return removed;
}

size_t RemoveErasedByTag(Shard& shard, size_t steps, uint64_t now, WriteContext& writer) {
  const MutexLock lock(shard.mutex());
  const size_t wanted = std::min(steps, ThreadState::kRetiredBatch);
  Batch batch;
  // Whole buckets, so that the hand passes nobody by, but none of them twice.
  while (batch.entries().size() < std::min(wanted, shard.size())) {
    const Bucket& bucket = shard.index().NextBucket(shard.rounds().erased_tags).bucket();
    for (uint32_t left = bucket.occupied(); left != 0; left &= left - 1) {
      batch.Add(*bucket.entry(Bucket::First(left)));
    }
  }
  size_t removed = 0;
  for (Entry* entry : batch.entries()) {
    if (!Freshness::HasErasedTag(*entry)) continue;
    writer.ReclaimIfDue();
    shard.Remove(*entry, now, Event::Cause::kErased, writer);
    ++removed;
  }
  return removed;
}

size_t CompactStep(Shard& shard, Memory& memory, uint64_t now, WriteContext& writer) {
  const MutexLock lock(shard.mutex());
  Index& index = shard.index();
  const Index::Step step = index.StepAt(shard.rounds().compaction);
  shard.rounds().compaction = step.next.value_or(0);
  const size_t entries = step.segment.size();
  if (entries == 0) return 0;
  const auto must_move = [&](const void* block, Extent extent) ABSL_NO_THREAD_SAFETY_ANALYSIS {
    return memory.allocator.ShouldMove(block, extent) && AffordCopy(shard, extent, writer);
  };
  try {
    step.segment.ForEach([&](const Place& place) ABSL_NO_THREAD_SAFETY_ANALYSIS {
      if (!memory.allocator.MayMove(place.entry)) return;
      const Extent extent = memory.layout.ExtentOf(place.entry->shape());
      if (must_move(place.entry, extent)) {
        MoveTo(writer.Allocate(extent), shard, place, memory, now, writer);
      }
    });
    if (must_move(&step.segment, step.segment.extent())) {
      index.MoveSegment(shard.context().hasher.HashOf(step.segment.AnyEntry()), writer);
    }
  } catch (const std::bad_alloc&) {
    // The rest stays where it is until the next round.
  }
  return entries;
}

std::optional<uint64_t> MoveStep(Shard& shard, uint64_t cursor, Memory& memory,
                                 const RoomForCopy& room_for, uint64_t now, WriteContext& writer) {
  const MutexLock lock(shard.mutex());
  const Index::Step step = shard.index().StepAt(cursor);
  try {
    step.segment.ForEach([&](const Place& place) ABSL_NO_THREAD_SAFETY_ANALYSIS {
      const Extent extent = memory.layout.ExtentOf(place.entry->shape());
      if (!extent.movable() || extent.size > kLargestSlot || !AffordCopy(shard, extent, writer))
        return;
      void* const room = room_for(*place.entry, extent);
      if (room == nullptr) return;
      writer.Spend(writer.Charge(extent));
      MoveTo(room, shard, place, memory, now, writer);
    });
  } catch (const std::bad_alloc&) {
    // The rest may as well stay where it is.
  }
  return step.next;
}

}  // namespace pannier
