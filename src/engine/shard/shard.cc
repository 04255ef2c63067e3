// How entries enter and leave a shard, one at a time.

#include "engine/shard/shard.h"

#include <algorithm>
#include <utility>

namespace pannier {
namespace {

using Cause = Event::Cause;

Removal RemovalFor(Cause cause) {
  if (cause == Cause::kEvicted) return Removal::kEvicted;
  return cause == Cause::kReplaced ? Removal::kReplaced : Removal::kErased;
}

}  // namespace

void Shard::Attach(std::unique_ptr<Policy> policy, ShardContext& context) {
  const MutexLock lock(mutex_);
  policy_ = std::move(policy);
  policy_bytes_ = policy_->footprint().held;
  context_ = &context;
}

Entry* Shard::Search(std::string_view key, uint64_t hash, const EntryLayout& layout) const {
  return Locate({key, hash}, layout).entry;
}

void Shard::Hit(Entry& entry, uint64_t hash, uint64_t now) {
  const MutexLock lock(mutex_);
  // It may have left since the lookup.
  if (index_.PlaceOf(hash, entry).entry != nullptr) policy_->Hit(entry, {HashForPolicy(hash), now});
}

[[gnu::flatten]] Shard::Outcome Shard::Store(Entry& entry, PutRequest& request,
                                             WriteContext& writer) {
  const uint64_t hash = request.key.hash;
  const Access access = {HashForPolicy(hash), request.now};
  const MutexLock lock(mutex_);
  const Place old = Locate(request.key, context_->layout);
  if (request.condition.any() && !MayStore(entry, request, old.entry)) return Outcome::kConflict;
  if (entry.has(Entry::kLifetime) && wheel_ == nullptr && !MakeWheel(writer)) {
    return Outcome::kUnaffordable;
  }
  if (!GrowPolicy(writer)) return Outcome::kUnaffordable;
  // A compare-and-swap comes back after the eviction, and must still find what it compares with.
  if (request.condition.entry != nullptr &&
      policy_->Admit(entry, access) == Admission::kEvictFirst) {
    return Outcome::kEvictFirst;
  }
  if (old.entry != nullptr) {
    request.carried = OnUnlinked(*old.entry, hash, request.now, Cause::kReplaced, writer);
  }
  if (const Admission admission = policy_->Admit(entry, access); admission != Admission::kAdmit) {
    if (admission == Admission::kRefuse) policy_->Refuse(entry, access);
    if (old.entry != nullptr) Unlink(old, hash, writer);
    if (admission != Admission::kRefuse) return Outcome::kEvictFirst;
    // A compare-and-swap has just removed what it compares with, and is yet to count as refused.
    if (request.condition.entry != nullptr) request.condition = {.absent = true};
    return Outcome::kRefused;
  }
  if (old.entry == nullptr && !index_.Reserve(hash, context_->hasher, writer)) {
    return Outcome::kUnaffordable;
  }

  // The policy's state is in place before any reader can hit the entry.
  OnLinked(entry, request);
  if (old.entry != nullptr) {
    // One store, so that no reader misses between the two values.
    Segment::Replace(hash, old, entry);
    writer.RetireEntry(*old.entry, hash);
  } else {
    index_.Add(hash, entry);
  }
  if (!loads_.empty()) WinOverLoad(request.key.bytes);
  return Outcome::kDone;
}

Shard::Outcome Shard::Vacate(const Entry& header, bool keep_old, PutRequest& request,
                             WriteContext& writer) {
  const uint64_t hash = request.key.hash;
  const Access access = {HashForPolicy(hash), request.now};
  const MutexLock lock(mutex_);
  const Place old = Locate(request.key, context_->layout);
  if (!Holds(request, old.entry)) return Outcome::kConflict;
  if (old.entry != nullptr) {
    // The policy's answer would be wrong while it still has the old value.
    if (keep_old) return Outcome::kDone;
    request.carried = OnUnlinked(*old.entry, hash, request.now, Cause::kReplaced, writer);
    Unlink(old, hash, writer);
  }
  if (policy_->Admit(header, access) != Admission::kRefuse) return Outcome::kDone;
  if (!GrowPolicy(writer)) return Outcome::kUnaffordable;
  policy_->Refuse(header, access);
  return Outcome::kRefused;
}

bool Shard::Refuse(const PutRequest& request, WriteContext& writer) {
  const MutexLock lock(mutex_);
  const Place old = Locate(request.key, context_->layout);
  if (!Holds(request, old.entry)) return false;
  ++refusals_;
  EraseLocked(request, old, writer);
  return true;
}

bool Shard::Erase(const PutRequest& request, WriteContext& writer) {
  const MutexLock lock(mutex_);
  const Place place = Locate(request.key, context_->layout);
  return Holds(request, place.entry) && EraseLocked(request, place, writer);
}

[[gnu::flatten]] void Shard::Remove(Record& record, uint64_t now, Cause cause,
                                    WriteContext& writer) {
  auto& entry = static_cast<Entry&>(record);
  const uint64_t hash = context_->hasher.HashOf(entry);
  OnUnlinked(entry, hash, now, cause, writer);
  Unlink(index_.PlaceOf(hash, entry), hash, writer);
}

bool Shard::GrowPolicy(WriteContext& writer) {
  while (const size_t wanted = SettlePolicy(writer).wanted) {
    if (!writer.Afford(wanted)) return false;
    policy_->Grow();
  }
  return true;
}

Footprint Shard::SettlePolicy(WriteContext& writer) {
  const Footprint footprint = policy_->footprint();
  writer.Refund(std::exchange(policy_bytes_, footprint.held));
  writer.Spend(footprint.held);
  return footprint;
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
  return old == condition.entry && (condition.even_if_stale || IsFresh(old));
}

bool Shard::MayStore(Entry& entry, const PutRequest& request, Entry* old) {
  const PendingLoad* const load = request.condition.load;
  const auto erased = [&](const Tag* tag) { return load->WasErased(tag->hash()); };
  return Holds(request, old) && (load == nullptr || std::ranges::none_of(entry.tags(), erased));
}

bool Shard::EraseLocked(const PutRequest& request, Place place, WriteContext& writer) {
  if (!loads_.empty()) WinOverLoad(request.key.bytes);
  if (place.entry == nullptr) return false;
  const bool was_fresh = IsFresh(place.entry);
  OnUnlinked(*place.entry, request.key.hash, request.now, Cause::kErased, writer);
  Unlink(place, request.key.hash, writer);
  return was_fresh;
}

bool Shard::MakeWheel(WriteContext& writer) {
  const size_t charge = host::Charge({sizeof(TimerWheel)});
  if (!writer.Afford(charge)) return false;
  wheel_ = std::make_unique<TimerWheel>();
  writer.Spend(charge);
  return true;
}

void Shard::OnLinked(Entry& entry, const PutRequest& request) {
  policy_->Insert(entry, {HashForPolicy(request.key.hash), request.now}, request.carried);
  key_bytes_ += entry.key_size();
  value_bytes_ += entry.value_size();
  ++puts_;
  if (!entry.has(Entry::kLifetime)) return;
  const Nanos death = context_->freshness.Death(entry);
  wheel_->Add(entry.lifetime(), death);
  if (death < first_death()) first_death_.store(death);
  context_->ExpectDeath(death);
}

CarriedState Shard::OnUnlinked(Entry& entry, uint64_t hash, uint64_t now, Cause cause,
                               WriteContext& writer) {
  key_bytes_ -= entry.key_size();
  value_bytes_ -= entry.value_size();
  const CarriedState carried =
      policy_->Remove(entry, {HashForPolicy(hash), now}, RemovalFor(cause));
  if (entry.has(Freshness::kParts)) cause = EndLife(entry, cause);
  evictions_ += cause == Cause::kEvicted ? 1 : 0;
  expirations_ += cause == Cause::kExpired ? 1 : 0;
  if (writer.callbacks().wants_removals()) NotifyOfRemoval(entry, cause, writer);
  return carried;
}

// Whoever comes to remove it, an entry that could no longer be served had left already.
Cause Shard::EndLife(Entry& entry, Cause cause) {
  if (entry.has(Entry::kLifetime)) TimerWheel::Remove(entry.lifetime());
  const Nanos overdue = context_->freshness.Overdue(entry);
  if (overdue == 0) return cause;
  return overdue == kNever ? Cause::kErased : Cause::kExpired;
}

void Shard::NotifyOfRemoval(Entry& entry, Cause cause, WriteContext& writer) const {
  writer.callbacks().NotifyLater({.kind = Event::kRemoval,
                                  .key = context_->layout.Key(entry),
                                  .size = entry.original_size(),
                                  .cost = context_->layout.StatedCost(entry),
                                  .cause = cause});
}

void Shard::WinOverLoad(std::string_view key) { loads_.erase(key); }

void Shard::Unlink(Place place, uint64_t hash, WriteContext& writer) {
  index_.Remove(hash, place, writer);
  writer.RetireEntry(*place.entry, hash);
  SettlePolicy(writer);
  if (index_.size() == 0 && wheel_ != nullptr) {
    wheel_.reset();
    first_death_.store(kNever);
    writer.Refund(host::Charge({sizeof(TimerWheel)}));
  }
}

}  // namespace pannier
