#include "engine/shard/shard_policy.h"

#include <algorithm>
#include <array>
#include <span>
#include <utility>

namespace pannier {

using adaptive::Model;
using adaptive::State;

// What a policy needs for its first entry it never gives back, so the budget must allow for it.
size_t ShardPolicy::Attach(std::unique_ptr<Policy> object, const TableMemory& memory) {
  object_ = std::move(object);
  while (object_->footprint().wanted != 0) object_->Grow(memory);
  return charged_ = object_->footprint().held;
}

size_t ShardPolicy::Attach(Model& model, uint64_t capacity, const TableMemory& memory) {
  model_ = &model;
  ghosts_.emplace(capacity).Grow(memory);
  return charged_ = ghosts_->footprint(0).held;
}

bool ShardPolicy::GrowSlowly(const Index& index, Account& account) {
  while (const size_t wanted = Settle(index, account)) {
    if (!account.Afford(wanted)) return false;
    if (model_ != nullptr) {
      ghosts_->Grow(account.table_memory());
    } else {
      object_->Grow(account.table_memory());
    }
  }
  return true;
}

Admission ShardPolicy::AdmitHuge(const Entry& entry, PutRequest& request, const Index& index,
                                 Account& account) {
  if (request.admitted) return Admission::kAdmit;
  std::array<State, Model::kStatesToJudge> sample;
  size_t count = 0;
  Index::Hand hand = index.HandAt(account.thread().progress.random());
  for (const size_t wanted = std::min(sample.size(), index.size()); count < wanted;) {
    const Place bucket = index.NextBucket(hand);
    for (size_t slot = 0; slot < Bucket::kSlots && count < wanted; ++slot) {
      // The value that this one replaces may be among them, though it has been told to leave.
      if (const Place place = bucket.Slot(slot); place.entry != nullptr) {
        sample[count++] = {place.state().load()};
      }
    }
  }
  request.admitted = !model_->Refuses(entry, AccessOf(request).hash, std::span(sample).first(count),
                                      *ghosts_, account.thread().progress);
  return request.admitted ? Admission::kAdmit : Admission::kRefuse;
}

void ShardPolicy::Refuse(const Entry& entry, const PutRequest& request, Account& account) {
  if (model_ == nullptr) return object_->Refuse(entry, AccessOf(request));
  model_->Refuse(entry, AccessOf(request).hash, *ghosts_, account.thread().progress);
}

// A new key's hash chooses a bucket as well as any dice would, and that bucket is at hand.
void ShardPolicy::TakeCensus(uint64_t hash, const Index& index, ThreadState& thread) {
  const auto draw = [&](uint64_t policy_hash) {
    const uint64_t any_hash = HashForPolicy(policy_hash);
    Model::Residents residents = {.weight = static_cast<float>(index.HomesLike(any_hash))};
    const Place home = index.HomeOf(any_hash);
    // The empty segment has no states.
    if (&Segment::Of(home) == &Segment::Empty()) return residents;
    for (size_t slot = 0; slot < Bucket::kSlots; ++slot) {
      residents.states[slot] = {home.Slot(slot).state().load()};
    }
    return residents;
  };
  model_->TakeCensus(draw, HashForPolicy(hash), *ghosts_, thread.progress);
}

Rank ShardPolicy::RankOf(const Place& place, uint64_t now) const {
  if (model_ == nullptr) return object_->RankOf(*place.entry, now);
  return model_->RankOf({place.state().load()});
}

CarriedState ShardPolicy::CarriedStateFor(uint32_t uses) const {
  return model_ != nullptr ? Model::CarriedStateFor(uses) : object_->CarriedStateFor(uses);
}

void ShardPolicy::Resize(uint64_t capacity, size_t shards) {
  if (model_ == nullptr) return object_->Resize(capacity);
  model_->clock().Resize(capacity);
  ghosts_->Resize(capacity / shards);
}

}  // namespace pannier
