#ifndef PANNIER_ENGINE_SHARD_SHARD_H_
#define PANNIER_ENGINE_SHARD_SHARD_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>

#include "engine/entry/freshness.h"
#include "engine/entry/key_hasher.h"
#include "engine/index/index.h"
#include "engine/shard/pending_load.h"
#include "engine/shard/put_request.h"
#include "engine/shard/shard_policy.h"
#include "engine/shard/timers.h"
#include "engine/shard/write_context.h"
#include "engine/support/mutex.h"
#include "pannier/stats.h"

namespace pannier {

// What a cache's shards have in common.
struct ShardContext {
  void ExpectDeath(Nanos time) {
    Nanos first = first_death.load();
    while (time < first && !first_death.compare_exchange_weak(first, time)) {
    }
  }

  const EntryLayout& layout;
  const KeyHasher& hasher;
  const Clock& clock;
  const Freshness& freshness;
  // No entry of any shard dies before this.
  std::atomic<Nanos> first_death{kNever};
};

// The keys of one part of the hash range. It links and unlinks their entries, and keeps its index,
// policy, timers and loads in step under one lock. A thread's mutex is always taken before a
// shard's, and two shards' only with all threads'.
class alignas(kCacheLine) Shard {
 public:
  enum class Outcome { kDone, kConflict, kRefused, kEvictFirst, kUnaffordable };

  // One of these completes the shard, before any other call. Each returns the memory that the
  // caller must charge for the policy.
  size_t Attach(ShardContext& context, std::unique_ptr<Policy> policy, const TableMemory& memory);
  size_t Attach(ShardContext& context, adaptive::Model& model, uint64_t capacity,
                const TableMemory& memory);

  const ShardContext& context() const { return *context_; }
  Mutex& mutex() ABSL_LOCK_RETURNED(mutex_) { return mutex_; }
  ShardPolicy& policy() { return policy_; }
  PendingLoads& loads() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { return loads_; }
  Timers& timers() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { return timers_; }

  // To read the index takes the lock or a Lookup. To change it takes the lock.
  Index& index() { return index_; }
  const Index& index() const { return index_; }
  Place Find(HashedKey key, const EntryLayout& layout) const {
    return index_.Find(key.hash, [&](Entry& entry) {
      entry.PrefetchBehind();
      return layout.HasKey(entry, key.bytes);
    });
  }

  // Starts to fetch what a Store will touch, so that it comes while the entry is built, outside the
  // lock. Returns whether the key seems to have a value.
  bool PrefetchForStore(uint64_t hash, ThreadState& thread) const {
    PrefetchToWrite(&mutex_);
    const Lookup lookup(thread, hash);
    index_.PrefetchStates(hash);
    const Entry* const old = index_.FindLikely(hash).entry;
    if (old != nullptr) PrefetchToWrite(old, 3 * kCacheLine);
    return old != nullptr;
  }

  // Links `entry` in place of the key's old value. With kRefused or kEvictFirst the old value may
  // be gone as well. Throws std::bad_alloc.
  Outcome Store(Entry& entry, PutRequest& request, WriteContext& writer);

  // Store, under `adaptive`, for a small entry with no parts and no condition. Where it returns
  // false, for lack of room, nothing has changed.
  bool StorePlainly(Entry& entry, std::string_view key, uint64_t hash,
                    WriteContext& writer) noexcept;

  // Ahead of a put that needs room: removes the key's old value, unless `keep_old`, and asks the
  // policy about `header`. kDone means that room is worth making. Throws std::bad_alloc.
  Outcome Vacate(const Entry& header, bool keep_old, PutRequest& request, WriteContext& writer);

  // Whether the condition holds at this moment.
  bool Allows(const PutRequest& request);

  // Counts a refused put and erases the key's old value, if the put's condition holds.
  bool Refuse(const PutRequest& request, WriteContext& writer);

  // Returns whether the condition held and there was a fresh value.
  bool Erase(const PutRequest& request, WriteContext& writer);

  // Gives the key's entry, which has a lifetime, a new one, if the request's condition holds.
  // Throws std::bad_alloc.
  Outcome Touch(const PutRequest& request, Nanos lifetime, WriteContext& writer);

  // Links a copy from EntryStore::CopyContents in place of its original, and completes it. To
  // readers that is an overwrite with the same value. The policy must have grown.
  void Move(const Place& place, Entry& copy, Tags& tags, uint64_t now, WriteContext& writer)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  // These remove an entry that the caller has chosen. The writer must have room to retire it.
  void Remove(Record& record, uint64_t now, Event::Cause cause, WriteContext& writer)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Remove(const Place& place, uint64_t hash, uint64_t now, Event::Cause cause,
              WriteContext& writer) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  // These need no lock. No entry dies before first_death().
  size_t size() const { return index_.size(); }
  Nanos first_death() const ABSL_NO_THREAD_SAFETY_ANALYSIS { return timers_.first_death(); }
  bool HasDeaths() const {
    const Nanos first = first_death();
    return first != kNever && context_->clock.NowAgainst(first) >= first;
  }

  void AddTo(Stats& stats);

  // Where each of the endless rounds through the shard goes on.
  struct Rounds {
    Index::Hand sweep;
    Index::Hand erased_tags;
    uint64_t compaction = 0;
  };
  Rounds& rounds() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { return rounds_; }

 private:
  bool IsFresh(Entry* entry) const {
    return entry != nullptr && context_->freshness.Overdue(*entry) == 0;
  }
  bool Holds(const PutRequest& request, Entry* old) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool EraseLocked(const PutRequest& request, const Place& place, WriteContext& writer)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  // These are out of line, to keep the usual Store and Remove short.
  [[gnu::noinline]] bool MayStore(Entry& entry, const PutRequest& request, Entry* old)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  [[gnu::noinline]] Outcome TurnAway(Admission admission, const Entry& entry, PutRequest& request,
                                     Place old, WriteContext& writer)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  [[gnu::noinline]] void WinOverLoad(std::string_view key) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  [[gnu::noinline]] Event::Cause EndLife(Entry& entry, Event::Cause cause) const;
  [[gnu::noinline]] void NotifyOfRemoval(Entry& entry, Event::Cause cause,
                                         WriteContext& writer) const;

  bool ReserveTimer(Entry& entry, WriteContext& writer) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    return context_->freshness.Death(entry) == kNever || timers_.Reserve(writer);
  }
  void StartTimer(Entry& entry) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  uint64_t NextVersion() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  uint32_t OnLinking(Entry& entry, const PutRequest& request, WriteContext& writer)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  CarriedState OnUnlinking(const Place& place, uint64_t hash, uint64_t now, Event::Cause cause,
                           WriteContext& writer) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void OnEnding(Entry& entry, Event::Cause cause, WriteContext& writer)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Unlink(const Place& place, uint64_t hash, WriteContext& writer)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  // The fields are in this order so that a put writes to one cache line of the shard: the second,
  // where the index's count meets the lock and the other counts.
  Index index_;
  Mutex mutex_;
  uint64_t key_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t value_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t puts_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t evictions_ ABSL_GUARDED_BY(mutex_) = 0;
  Rounds rounds_ ABSL_GUARDED_BY(mutex_);
  uint64_t expirations_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t refusals_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t last_version_ ABSL_GUARDED_BY(mutex_) = 0;
  Timers timers_ ABSL_GUARDED_BY(mutex_);

  alignas(kCacheLine) ShardContext* context_ = nullptr;
  ShardPolicy policy_;
  PendingLoads loads_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_SHARD_SHARD_H_
