// What a shard does to many entries at once: evicting, expiring, moving and counting them.

#include <algorithm>
#include <array>
#include <new>
#include <stdexcept>

#include "engine/shard/shard.h"

namespace pannier {
namespace {

using Records = std::array<Record*, ThreadState::kRetiredBatch>;

// So small a part of a shard lies close to the bottom of the whole cache's order.
constexpr size_t kEntriesForEachBlindEviction = 128;

void Require(bool holds, const char* invariant) {
  if (!holds) throw std::logic_error(invariant);
}

}  // namespace

std::optional<uint64_t> Shard::EraseStep(uint64_t cursor, uint64_t now, WriteContext& writer) {
  const MutexLock lock(mutex_);
  for (;;) {
    // Each removal may replace the segment with a smaller one.
    const Index::Step step = index_.StepAt(cursor);
    if (step.segment.size() == 0) return step.next;
    Records batch{};
    size_t count = 0;
    step.segment.ForEach([&](Entry& entry, uint64_t /*hash*/) {
      if (count == batch.size()) return;
      PrefetchToRead(&entry);
      batch[count++] = &entry;
    });
    for (Record* record : std::span(batch).first(count)) {
      Remove(*record, now, Event::Cause::kErased, writer);
      writer.ReclaimIfDue();
    }
  }
}

std::optional<Shard::Offer> Shard::NextOffer(const Record* incoming, uint64_t now, bool patient) {
  if (!patient && mutex_.busy()) return std::nullopt;
  const MutexLock lock(mutex_);
  const Victim victim = policy_->NextVictim(incoming, now);
  if (victim.record == nullptr) return std::nullopt;
  return Offer{victim.worth, victim.record->size(), index_.size()};
}

void Shard::Evict(Batch batch, const Record* incoming, uint64_t now, WriteContext& writer) {
  const MutexLock lock(mutex_);
  const size_t regardless_of_rival = index_.size() / kEntriesForEachBlindEviction;
  uint64_t bytes = 0;
  size_t evicted = 0;
  do {
    const Victim victim = policy_->NextVictim(incoming, now);
    if (victim.record == nullptr) return;
    bytes += victim.record->size();
    const bool outbid = evicted >= regardless_of_rival && victim.worth > batch.rival;
    if (evicted++ != 0 && (bytes > batch.bytes || outbid)) return;
    Remove(*victim.record, now, Event::Cause::kEvicted, writer);
  } while (bytes < batch.bytes && !writer.batch_is_full());
}

size_t Shard::RemoveExpired(size_t steps, uint64_t now, WriteContext& writer) {
  const Nanos time = context_->clock.Now();
  const MutexLock lock(mutex_);
  if (wheel_ == nullptr) return 0;
  size_t removed = 0;
  for (; steps != 0 && !writer.batch_is_full(); --steps) {
    Timer* const timer = wheel_->Due(time);
    if (timer == nullptr) break;
    Entry& entry = Entry::Of(*timer);
    if (const Nanos death = context_->freshness.Death(entry); death > time) {
      TimerWheel::Remove(*timer);
      wheel_->Add(*timer, death);
    } else {
      Remove(entry, now, Event::Cause::kExpired, writer);
      ++removed;
      if (wheel_ == nullptr) return removed;
    }
  }
  first_death_.store(wheel_->Earliest());
  return removed;
}

size_t Shard::RemoveErasedByTag(size_t steps, uint64_t now, WriteContext& writer) {
  const MutexLock lock(mutex_);
  Records batch{};
  const size_t count = index_.Sample(std::span(batch).first(std::min(steps, batch.size())));
  size_t removed = 0;
  for (Record* record : std::span(batch).first(count)) {
    if (!Freshness::HasErasedTag(static_cast<Entry&>(*record))) continue;
    writer.ReclaimIfDue();
    Remove(*record, now, Event::Cause::kErased, writer);
    ++removed;
  }
  return removed;
}

size_t Shard::Compact(Memory& memory, uint64_t now, WriteContext& writer) {
  const MutexLock lock(mutex_);
  const Index::Step step = index_.StepAt(compaction_cursor_);
  compaction_cursor_ = step.next.value_or(0);
  const size_t entries = step.segment.size();
  if (entries == 0) return 0;
  const auto must_move = [&](const void* block, Extent extent) ABSL_NO_THREAD_SAFETY_ANALYSIS {
    if (!memory.allocator.ShouldMove(block, extent)) return false;
    writer.ReclaimIfDue();
    if (!writer.Afford(writer.Charge(extent))) writer.Reclaim();
    return GrowPolicy(writer) && writer.Afford(writer.Charge(extent));
  };
  try {
    step.segment.ForEach([&](Entry& entry, uint64_t /*hash*/) ABSL_NO_THREAD_SAFETY_ANALYSIS {
      if (!memory.allocator.MayMove(&entry)) return;
      if (must_move(&entry, memory.layout.ExtentOf(entry.shape())))
        Move(entry, memory, now, writer);
    });
    if (must_move(&step.segment, Segment::ExtentFor(step.segment.buckets()))) {
      index_.MoveSegment(context_->hasher.HashOf(step.segment.AnyEntry()), writer);
    }
  } catch (const std::bad_alloc&) {
    // The rest stays where it is until the next round.
  }
  return entries;
}

// To readers this is an overwrite with the same value.
void Shard::Move(Entry& entry, Memory& memory, uint64_t now, WriteContext& writer) {
  const EntryLayout& layout = memory.layout;
  const EntryShape shape = entry.shape();
  auto* const room = static_cast<char*>(writer.Allocate(layout.ExtentOf(shape)));
  Entry& copy = *new (room + shape.prefix_bytes()) Entry(shape, entry.cost());
  layout.SetStatedCost(copy, layout.StatedCost(entry));
  std::copy_n(layout.KeyData(entry), shape.key_size + shape.value_size, layout.KeyData(copy));
  copy.CopyPartsFrom(entry);
  if (copy.has(Entry::kLifetime)) TimerWheel::Relink(copy.lifetime());
  for (Tag* tag : copy.tags()) memory.tags.AcquireAgain(*tag);

  const uint64_t hash = context_->hasher.HashOf(entry);
  policy_->Move(entry, copy, {HashForPolicy(hash), now});
  Segment::Replace(hash, index_.PlaceOf(hash, entry), copy);
  writer.RetireEntry(entry, hash);
}

size_t Shard::size() {
  const MutexLock lock(mutex_);
  return index_.size();
}

void Shard::AddTo(Stats& stats) {
  const MutexLock lock(mutex_);
  stats.puts += puts_;
  stats.refusals += refusals_;
  stats.evictions += evictions_;
  stats.expirations += expirations_;
  stats.entries += index_.size();
  stats.key_bytes += key_bytes_;
  stats.value_bytes += value_bytes_;
  policy_->AddGauges(stats.policy);
}

uint64_t Shard::Audit(const Memory& memory) {
  const MutexLock lock(mutex_);
  Stats counted;
  index_.ForEachSegment([&](Segment& segment) {
    const uint64_t entries_before = counted.entries;
    segment.ForEach([&](Entry& entry, uint64_t /*hash*/) {
      Require(Find(context_->hasher(memory.layout.Key(entry)), memory.layout) == &entry,
              "each entry is the one that its key finds");
      if (entry.has(Entry::kLifetime)) {
        Require(*entry.lifetime().link == &entry.lifetime(), "each lifetime is on the wheel");
        const Nanos death = context_->freshness.Death(entry);
        Require(first_death() <= death && context_->first_death.load() <= death,
                "no entry dies before it is expected to");
      }
      ++counted.entries;
      counted.key_bytes += entry.key_size();
      counted.value_bytes += entry.value_size();
      counted.bytes += memory.entries.ChargeOf(entry.shape());
    });
    Require(counted.entries - entries_before == segment.size(), "a segment counts its entries");
  });
  Require(counted.entries == index_.size(), "the index counts its entries");
  Require(counted.key_bytes == key_bytes_, "a shard counts its keys' bytes");
  Require(counted.value_bytes == value_bytes_, "a shard counts its values' bytes");
  Require(policy_->footprint().held <= policy_bytes_, "a policy's memory is charged");
  if (wheel_ != nullptr) counted.bytes += host::Charge({sizeof(TimerWheel)});
  return counted.bytes + index_.Charged(memory.allocator) + policy_bytes_;
}

}  // namespace pannier
