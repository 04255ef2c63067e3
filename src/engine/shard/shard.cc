#include "engine/shard/shard.h"

#include <algorithm>
#include <array>
#include <bit>
#include <new>
#include <utility>

namespace pannier {
namespace {

using Cause = Event::Cause;

Removal RemovalFor(Cause cause) {
  if (cause == Cause::kEvicted) return Removal::kEvicted;
  return cause == Cause::kReplaced ? Removal::kReplaced : Removal::kErased;
}

}  // namespace

size_t Shard::Attach(ShardContext& context, std::unique_ptr<Policy> policy,
                     const TableMemory& memory) {
  context_ = &context;
  return policy_.Attach(std::move(policy), memory);
}

size_t Shard::Attach(ShardContext& context, adaptive::Model& model, uint64_t capacity,
                     const TableMemory& memory) {
  context_ = &context;
  index_.KeepStates();
  return policy_.Attach(model, capacity, memory);
}

[[gnu::flatten]] Shard::Outcome Shard::Store(Entry& entry, PutRequest& request,
                                             WriteContext& writer) {
  const uint64_t hash = request.key.hash;
  const MutexLock lock(mutex_);
  const Place old = Find(request.key, context_->layout);
  if (request.condition.any() && !MayStore(entry, request, old.entry)) return Outcome::kConflict;
  if (entry.has(Entry::kLifetime) && !ReserveTimer(entry, writer)) return Outcome::kUnaffordable;
  if (!policy_.Grow(index_, writer)) return Outcome::kUnaffordable;
  // A compare-and-swap comes back after the eviction, and must still find what it compares with.
  if (request.condition.entry != nullptr && policy_.object() != nullptr &&
      policy_.Admit(entry, request, index_, writer) == Admission::kEvictFirst) {
    return Outcome::kEvictFirst;
  }
  if (old.entry != nullptr) {
    request.carried = OnUnlinking(old, hash, request.now, Cause::kReplaced, writer);
  }
  const Admission admission = policy_.Admit(entry, request, index_, writer);
  if (admission != Admission::kAdmit) return TurnAway(admission, entry, request, old, writer);

  if (old.entry != nullptr) {
    // One store links the new value, so that no reader misses between the two.
    index_.Replace(hash, old, entry, OnLinking(entry, request, writer));
    writer.RetireEntry(*old.entry, hash);
  } else {
    if (!index_.Reserve(hash, context_->hasher, writer)) return Outcome::kUnaffordable;
    index_.Add(hash, entry, OnLinking(entry, request, writer));
  }
  if (!loads_.empty()) WinOverLoad(request.key.bytes);
  return Outcome::kDone;
}

[[gnu::flatten]] bool Shard::StorePlainly(Entry& entry, std::string_view key, uint64_t hash,
                                          WriteContext& writer) noexcept try {
  const MutexLock lock(mutex_);
  const Place old = Find({key, hash}, context_->layout);
  if (old.entry == nullptr) {
    if (!policy_.Grow(index_, writer) || !index_.Reserve(hash, context_->hasher, writer)) {
      return false;
    }
    index_.Add(hash, entry, policy_.OnArriving(entry, hash, index_, writer.thread()));
    key_bytes_ += key.size();
  } else {
    OnEnding(*old.entry, Cause::kReplaced, writer);
    index_.Replace(hash, old, entry, policy_.OnReplacing(old, entry, writer.thread()));
    value_bytes_ -= old.entry->value_size();
    writer.RetireEntry(*old.entry, hash);
  }
  value_bytes_ += entry.value_size();
  ++puts_;
  if (!loads_.empty()) WinOverLoad(key);
  return true;
} catch (const std::bad_alloc&) {
  return false;
}

// The policy has been told that the old value is leaving.
Shard::Outcome Shard::TurnAway(Admission admission, const Entry& entry, PutRequest& request,
                               Place old, WriteContext& writer) {
  if (admission == Admission::kRefuse) policy_.Refuse(entry, request, writer);
  if (old.entry != nullptr) Unlink(old, request.key.hash, writer);
  if (admission != Admission::kRefuse) return Outcome::kEvictFirst;
  // A compare-and-swap has just removed what it compares with, and is yet to count as refused.
  if (request.condition.entry != nullptr) request.condition = {.absent = true};
  return Outcome::kRefused;
}

Shard::Outcome Shard::Vacate(const Entry& header, bool keep_old, PutRequest& request,
                             WriteContext& writer) {
  const uint64_t hash = request.key.hash;
  const MutexLock lock(mutex_);
  const Place old = Find(request.key, context_->layout);
  if (!Holds(request, old.entry)) return Outcome::kConflict;
  if (old.entry != nullptr) {
    // The policy's answer would be wrong while it still has the old value.
    if (keep_old) return Outcome::kDone;
    request.carried = OnUnlinking(old, hash, request.now, Cause::kReplaced, writer);
    Unlink(old, hash, writer);
  }
  if (policy_.Admit(header, request, index_, writer) != Admission::kRefuse) return Outcome::kDone;
  if (!policy_.Grow(index_, writer)) return Outcome::kUnaffordable;
  policy_.Refuse(header, request, writer);
  return Outcome::kRefused;
}

bool Shard::Allows(const PutRequest& request) {
  const MutexLock lock(mutex_);
  return Holds(request, Find(request.key, context_->layout).entry);
}

bool Shard::Refuse(const PutRequest& request, WriteContext& writer) {
  const MutexLock lock(mutex_);
  const Place old = Find(request.key, context_->layout);
  if (!Holds(request, old.entry)) return false;
  ++refusals_;
  EraseLocked(request, old, writer);
  return true;
}

bool Shard::Erase(const PutRequest& request, WriteContext& writer) {
  const MutexLock lock(mutex_);
  const Place place = Find(request.key, context_->layout);
  return Holds(request, place.entry) && EraseLocked(request, place, writer);
}

Shard::Outcome Shard::Touch(const PutRequest& request, Nanos lifetime, WriteContext& writer) {
  const MutexLock lock(mutex_);
  Entry* const entry = Find(request.key, context_->layout).entry;
  if (!Holds(request, entry)) return Outcome::kConflict;
  if (!timers_.Reserve(writer)) return Outcome::kUnaffordable;
  Timers::Remove(*entry);
  context_->freshness.Restart(*entry, lifetime);
  StartTimer(*entry);
  return Outcome::kDone;
}

void Shard::Move(const Place& place, Entry& copy, Tags& tags, uint64_t now, WriteContext& writer) {
  Entry& entry = *place.entry;
  copy.CopyPartsFrom(entry);
  if (entry.has(Entry::kLifetime)) {
    Timers::Remove(entry);
    StartTimer(copy);
  }
  if (copy.has(Entry::kVersion) && !entry.has(Entry::kVersion)) copy.version() = NextVersion();
  for (Tag* tag : copy.tags()) tags.AcquireAgain(*tag);

  const uint64_t hash = context_->hasher.HashOf(entry);
  policy_.OnMoving(entry, copy, {HashForPolicy(hash), now});
  place.bucket().Point(place.slot, hash, copy);
  writer.RetireEntry(entry, hash);
}

[[gnu::flatten]] void Shard::Remove(Record& record, uint64_t now, Cause cause,
                                    WriteContext& writer) {
  auto& entry = static_cast<Entry&>(record);
  const uint64_t hash = context_->hasher.HashOf(entry);
  Remove(index_.PlaceOf(hash, entry), hash, now, cause, writer);
}

[[gnu::flatten]] void Shard::Remove(const Place& place, uint64_t hash, uint64_t now, Cause cause,
                                    WriteContext& writer) {
  OnUnlinking(place, hash, now, cause, writer);
  Unlink(place, hash, writer);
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
  if (const Policy* const object = policy_.object()) object->AddGauges(stats.policy);
}

bool Shard::Holds(const PutRequest& request, Entry* old) {
  const Condition& condition = request.condition;
  if (!condition.any()) return true;
  if (condition.load != nullptr) {
    const auto found = loads_.find(request.key.bytes);
    return found != loads_.end() && found->second == condition.load;
  }
  if (condition.unclaimed && loads_.contains(request.key.bytes)) return false;
  if (condition.absent) return !IsFresh(old);
  return old == condition.entry && (condition.even_if_stale || IsFresh(old)) &&
         (condition.deadline == 0 || condition.deadline == old->deadline());
}

bool Shard::MayStore(Entry& entry, const PutRequest& request, Entry* old) {
  const PendingLoad* const load = request.condition.load;
  const auto erased = [&](const Tag* tag) { return load->WasErased(tag->hash()); };
  return Holds(request, old) && (load == nullptr || std::ranges::none_of(entry.tags(), erased));
}

bool Shard::EraseLocked(const PutRequest& request, const Place& place, WriteContext& writer) {
  if (!loads_.empty()) WinOverLoad(request.key.bytes);
  if (place.entry == nullptr) return false;
  const bool was_fresh = IsFresh(place.entry);
  Remove(place, request.key.hash, request.now, Cause::kErased, writer);
  return was_fresh;
}

void Shard::StartTimer(Entry& entry) {
  const Nanos death = context_->freshness.Death(entry);
  timers_.Add(entry, death);
  context_->ExpectDeath(death);
}

// Never zero. They start at random, so that a token from another cache is unlikely to match.
uint64_t Shard::NextVersion() {
  if (last_version_ == 0) {
    const auto salt = std::bit_cast<std::array<char, 8>>(WordOf(this) + context_->clock.Now());
    last_version_ = context_->hasher({salt.data(), salt.size()}).hash >> 1;
  }
  return ++last_version_;
}

// Returns the entry's state for the index.
uint32_t Shard::OnLinking(Entry& entry, const PutRequest& request, WriteContext& writer) {
  key_bytes_ += entry.key_size();
  value_bytes_ += entry.value_size();
  ++puts_;
  if (entry.has(Entry::kLifetime)) StartTimer(entry);
  if (entry.has(Entry::kVersion)) entry.version() = NextVersion();
  return policy_.OnLinking(entry, request, index_, writer);
}

CarriedState Shard::OnUnlinking(const Place& place, uint64_t hash, uint64_t now, Cause cause,
                                WriteContext& writer) {
  Entry& entry = *place.entry;
  key_bytes_ -= entry.key_size();
  value_bytes_ -= entry.value_size();
  const CarriedState carried =
      policy_.OnUnlinking(place, {HashForPolicy(hash), now}, RemovalFor(cause), index_, writer);
  OnEnding(entry, cause, writer);
  return carried;
}

void Shard::OnEnding(Entry& entry, Cause cause, WriteContext& writer) {
  if (entry.has(Freshness::kParts)) cause = EndLife(entry, cause);
  if (cause == Cause::kEvicted) ++evictions_;
  if (cause == Cause::kExpired) ++expirations_;
  if (writer.callbacks().wants_removals()) NotifyOfRemoval(entry, cause, writer);
}

// Whoever comes to remove it, an entry that could no longer be served had left already.
Cause Shard::EndLife(Entry& entry, Cause cause) const {
  if (entry.has(Entry::kLifetime)) Timers::Remove(entry);
  const Nanos overdue = context_->freshness.Overdue(entry);
  if (overdue != 0) cause = overdue == kNever ? Cause::kErased : Cause::kExpired;
  // Each object has a lifetime, and so comes here.
  if (entry.has(Entry::kObject)) entry.held().cause = cause;
  return cause;
}

void Shard::NotifyOfRemoval(Entry& entry, Cause cause, WriteContext& writer) const {
  writer.callbacks().NotifyLater({.kind = Event::kRemoval,
                                  .key = context_->layout.Key(entry),
                                  .size = entry.original_size(),
                                  .cost = context_->layout.StatedCost(entry),
                                  .cause = cause});
}

void Shard::WinOverLoad(std::string_view key) { loads_.erase(key); }

void Shard::Unlink(const Place& place, uint64_t hash, WriteContext& writer) {
  index_.Remove(hash, place, writer);
  writer.RetireEntry(*place.entry, hash);
  policy_.Settle(index_, writer);
  if (index_.size() == 0) timers_.Release(writer);
}

}  // namespace pannier
