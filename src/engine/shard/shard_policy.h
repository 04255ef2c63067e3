#ifndef PANNIER_ENGINE_SHARD_SHARD_POLICY_H_
#define PANNIER_ENGINE_SHARD_SHARD_POLICY_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "engine/index/index.h"
#include "engine/shard/put_request.h"
#include "policy/adaptive/model.h"
#include "policy/policy.h"

namespace pannier {

// Tells the eviction policy what happens in one shard, and charges for the policy's memory. The
// shard's lock guards it, but for the calls that say otherwise.
//
// Under `adaptive`, an entry's state lies in the index, beside its slot, and the shard keeps only
// ghosts. Any other policy is an object of the shard's own, with its state behind each entry.
class ShardPolicy {
 public:
  // One of these completes it. Each returns the memory that the caller must charge.
  size_t Attach(std::unique_ptr<Policy> object, const TableMemory& memory);
  size_t Attach(adaptive::Model& model, uint64_t capacity, const TableMemory& memory);
  // Ends it, while that memory is still there.
  void Detach() {
    object_.reset();
    ghosts_.reset();
  }

  // These need no lock. Exactly one of the first two is null.
  Policy* object() const { return object_.get(); }
  adaptive::Model* model() const { return model_; }
  void PrefetchGhosts(uint64_t hash) const {
    if (model_ != nullptr) ghosts_->Prefetch(HashForPolicy(hash));
  }

  // Grows the policy until it is ready for one more entry, and charges or refunds what it holds.
  // Returns false if the account cannot afford that, and throws std::bad_alloc.
  bool Grow(const Index& index, Account& account) {
    return Settle(index, account) == 0 || GrowSlowly(index, account);
  }
  // Only charges or refunds. Returns the bytes that the policy wants next.
  size_t Settle(const Index& index, Account& account) {
    const Footprint footprint = FootprintFor(index);
    if (footprint.held != charged_) [[unlikely]] {
      account.Refund(std::exchange(charged_, footprint.held));
      account.Spend(footprint.held);
    }
    return footprint.wanted;
  }
  size_t charged() const { return charged_; }
  Footprint FootprintFor(const Index& index) const {
    return model_ != nullptr ? ghosts_->footprint(index.size() + 1) : object_->footprint();
  }

  Admission Admit(const Entry& entry, PutRequest& request, const Index& index, Account& account) {
    if (model_ == nullptr) return object_->Admit(entry, AccessOf(request));
    return model_->IsHuge(entry) ? AdmitHuge(entry, request, index, account) : Admission::kAdmit;
  }
  void Refuse(const Entry& entry, const PutRequest& request, Account& account);

  // For an entry that is about to be linked. Returns its state for the index.
  uint32_t OnLinking(Entry& entry, const PutRequest& request, const Index& index,
                     Account& account) {
    if (model_ == nullptr) {
      object_->Insert(entry, AccessOf(request), request.carried);
      return 0;
    }
    ThreadState& thread = account.thread();
    if (request.carried != 0) return model_->Inherit(entry, request.carried, thread.progress).bits;
    return OnArriving(entry, request.key.hash, index, thread);
  }

  // The same under `adaptive`, for a key that had no value, and in place of one that it has.
  uint32_t OnArriving(Entry& entry, uint64_t hash, const Index& index, ThreadState& thread) {
    const adaptive::State state =
        model_->Arrive(entry, HashForPolicy(hash), *ghosts_, thread.progress);
    if (adaptive::Model::CensusIsDue(thread.progress)) TakeCensus(hash, index, thread);
    thread.sweep.Offer({hash, state}, *model_);
    return state.bits;
  }
  uint32_t OnReplacing(const Place& old, Entry& entry, ThreadState& thread) {
    return model_->Replace(*old.entry, {old.state().load()}, entry, thread.progress).bits;
  }

  // For an entry that is about to be unlinked.
  CarriedState OnUnlinking(const Place& place, Access access, Removal cause, const Index& index,
                           Account& account) {
    if (model_ == nullptr) return object_->Remove(*place.entry, access, cause);
    return model_->Leave(*place.entry, {place.state().load()}, access.hash, cause, index.size() - 1,
                         *ghosts_, account.thread().progress);
  }

  // `copy` is about to take the entry's slot, and under `adaptive` its state with it.
  void OnMoving(Entry& entry, Entry& copy, Access access) {
    if (model_ == nullptr) object_->Move(entry, copy, access);
  }

  Rank RankOf(const Place& place, uint64_t now) const;
  CarriedState CarriedStateFor(uint32_t uses) const;
  // `capacity` is the whole cache's, of which the shard is one of `shards`.
  void Resize(uint64_t capacity, size_t shards);

 private:
  static Access AccessOf(const PutRequest& request) {
    return {HashForPolicy(request.key.hash), request.now};
  }

  bool GrowSlowly(const Index& index, Account& account);
  Admission AdmitHuge(const Entry& entry, PutRequest& request, const Index& index,
                      Account& account);
  void TakeCensus(uint64_t hash, const Index& index, ThreadState& thread);

  std::unique_ptr<Policy> object_;
  adaptive::Model* model_ = nullptr;
  std::optional<adaptive::GhostTable> ghosts_;
  size_t charged_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_SHARD_SHARD_POLICY_H_
