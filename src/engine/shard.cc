#include "engine/shard.h"

#include <array>
#include <stdexcept>
#include <utility>

namespace pannier {
namespace {

void Require(bool holds, const char* invariant) {
  if (!holds) throw std::logic_error(invariant);
}

}  // namespace

void Shard::Attach(std::unique_ptr<Policy> policy, const EntryLayout& layout,
                   const KeyHasher& hasher) {
  const MutexLock lock(mutex_);
  policy_ = std::move(policy);
  policy_bytes_ = policy_->footprint().held;
  layout_ = &layout;
  hasher_ = &hasher;
}

void Shard::Hit(Entry& entry, uint64_t hash, uint64_t now) {
  const MutexLock lock(mutex_);
  // It may have left since the lookup.
  if (index_.PlaceOf(hash, entry).entry != nullptr) policy_->Hit(entry, {HashForPolicy(hash), now});
}

Shard::Outcome Shard::Store(Entry& entry, Arrival& arrival, Writer& writer) {
  const uint64_t hash = arrival.key.hash;
  const Access access = {HashForPolicy(hash), arrival.now};
  const MutexLock lock(mutex_);
  const Place old = Locate(arrival.key, *layout_);
  if (!GrowPolicy(writer)) return Outcome::kUnaffordable;
  if (old.entry != nullptr) {
    arrival.heritage = Forget(*old.entry, hash, arrival.now, Removal::kReplaced);
  }
  if (const Admission admission = policy_->Admit(entry, access); admission != Admission::kAdmit) {
    if (old.entry != nullptr) Unlink(old, hash, writer);
    return admission == Admission::kRefuse ? Outcome::kRefused : Outcome::kEvictFirst;
  }
  if (old.entry == nullptr && !index_.Reserve(hash, *hasher_, writer))
    return Outcome::kUnaffordable;

  // The policy's state is in place before any reader can hit the entry.
  policy_->Insert(entry, access, arrival.heritage);
  if (old.entry != nullptr) {
    // One store, so that no reader misses between the two values.
    Segment::Replace(hash, old, entry);
    writer.RetireEntry(*old.entry, hash);
  } else {
    index_.Add(hash, entry);
  }
  key_bytes_ += entry.key_size();
  value_bytes_ += entry.value_size();
  ++puts_;
  return Outcome::kStored;
}

Admission Shard::Vacate(Arrival& arrival, Writer& writer) {
  const uint64_t hash = arrival.key.hash;
  const MutexLock lock(mutex_);
  if (const Place old = Locate(arrival.key, *layout_); old.entry != nullptr) {
    arrival.heritage = Forget(*old.entry, hash, arrival.now, Removal::kReplaced);
    Unlink(old, hash, writer);
  }
  return policy_->Admit(arrival.header, {HashForPolicy(hash), arrival.now});
}

void Shard::Refuse(HashedKey key, uint64_t now, Writer& writer) {
  const MutexLock lock(mutex_);
  ++refusals_;
  EraseLocked(key, now, writer);
}

bool Shard::Erase(HashedKey key, uint64_t now, Writer& writer) {
  const MutexLock lock(mutex_);
  return EraseLocked(key, now, writer);
}

void Shard::Clear(uint64_t now, Writer& writer) {
  const MutexLock lock(mutex_);
  std::array<Record*, Lane::kRetiredBatch> batch{};
  while (const size_t count = index_.Sample(batch)) {
    for (Record* record : std::span(batch).first(count)) {
      Remove(*record, now, Removal::kErased, writer);
      writer.ReclaimIfDue();
    }
  }
}

std::optional<Shard::Offer> Shard::NextOffer(const Record* incoming, uint64_t now) {
  const MutexLock lock(mutex_);
  const Victim victim = policy_->NextVictim(incoming, now);
  if (victim.record == nullptr) return std::nullopt;
  return Offer{victim.worth, victim.record->size()};
}

void Shard::Evict(uint64_t batch_bytes, const Record* incoming, uint64_t now, Writer& writer) {
  const MutexLock lock(mutex_);
  uint64_t bytes = 0;
  bool first = true;
  do {
    Record* const victim = policy_->NextVictim(incoming, now).record;
    if (victim == nullptr) return;
    bytes += victim->size();
    if (!std::exchange(first, false) && bytes > batch_bytes) return;
    Remove(*victim, now, Removal::kEvicted, writer);
    ++evictions_;
  } while (bytes < batch_bytes && !writer.batch_is_full());
}

void Shard::AddTo(Stats& stats) {
  const MutexLock lock(mutex_);
  stats.puts += puts_;
  stats.refusals += refusals_;
  stats.evictions += evictions_;
  stats.entries += index_.size();
  stats.key_bytes += key_bytes_;
  stats.value_bytes += value_bytes_;
}

uint64_t Shard::Audit(const Allocator& allocator) {
  const MutexLock lock(mutex_);
  Stats counted;
  index_.ForEachSegment([&](Segment& segment) {
    const uint64_t entries_before = counted.entries;
    segment.ForEach([&](Entry& entry, uint64_t /*hash*/) {
      Require(Find((*hasher_)(layout_->Key(entry)), *layout_) == &entry,
              "each entry is the one that its key finds");
      ++counted.entries;
      counted.key_bytes += entry.key_size();
      counted.value_bytes += entry.value_size();
      counted.bytes += allocator.Charge(layout_->ExtentOf(entry));
    });
    Require(counted.entries - entries_before == segment.size(), "a segment counts its entries");
  });
  Require(counted.entries == index_.size(), "the index counts its entries");
  Require(counted.key_bytes == key_bytes_, "a shard counts its keys' bytes");
  Require(counted.value_bytes == value_bytes_, "a shard counts its values' bytes");
  Require(policy_->footprint().held <= policy_bytes_, "a policy's memory is charged");
  return counted.bytes + index_.Charged(allocator) + policy_bytes_;
}

bool Shard::GrowPolicy(Writer& writer) {
  while (const size_t wanted = SettlePolicy(writer).wanted) {
    if (!writer.Afford(wanted)) return false;
    policy_->Grow();
  }
  return true;
}

Footprint Shard::SettlePolicy(Writer& writer) {
  const Footprint footprint = policy_->footprint();
  writer.Refund(std::exchange(policy_bytes_, footprint.held));
  writer.Spend(footprint.held);
  return footprint;
}

Heritage Shard::Forget(Entry& entry, uint64_t hash, uint64_t now, Removal cause) {
  key_bytes_ -= entry.key_size();
  value_bytes_ -= entry.value_size();
  return policy_->Remove(entry, {HashForPolicy(hash), now}, cause);
}

void Shard::Unlink(Place place, uint64_t hash, Writer& writer) {
  index_.Remove(hash, place, writer);
  writer.RetireEntry(*place.entry, hash);
  SettlePolicy(writer);
}

void Shard::Remove(Record& record, uint64_t now, Removal cause, Writer& writer) {
  auto& entry = static_cast<Entry&>(record);
  const uint64_t hash = hasher_->HashOf(entry);
  Forget(entry, hash, now, cause);
  Unlink(index_.PlaceOf(hash, entry), hash, writer);
}

bool Shard::EraseLocked(HashedKey key, uint64_t now, Writer& writer) {
  const Place place = Locate(key, *layout_);
  if (place.entry == nullptr) return false;
  Forget(*place.entry, key.hash, now, Removal::kErased);
  Unlink(place, key.hash, writer);
  return true;
}

}  // namespace pannier
