#ifndef PANNIER_ENGINE_SHARD_SHARD_H_
#define PANNIER_ENGINE_SHARD_SHARD_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "engine/entry/freshness.h"
#include "engine/entry/key_hasher.h"
#include "engine/entry/timer_wheel.h"
#include "engine/index/index.h"
#include "engine/shard/pending_load.h"
#include "engine/shard/write_context.h"
#include "engine/support/mutex.h"
#include "pannier/stats.h"
#include "policy/policy.h"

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

// What must hold for a write to happen. By default, nothing.
struct Condition {
  bool any() const { return absent || entry != nullptr || load != nullptr; }

  bool absent = false;                // The key has no fresh value,
  bool unclaimed = false;             // and if this is set too, no load is fetching one.
  const Entry* entry = nullptr;       // The key has this one, which the caller pins,
  bool even_if_stale = false;         // and unless this is set, it is fresh.
  const PendingLoad* load = nullptr;  // Nothing has won over this load.
};

// For a value from a snapshot, which is older than any that the key has or is about to get.
inline constexpr Condition kVacant = {.absent = true, .unclaimed = true};

// A put on its way into a shard.
struct PutRequest {
  HashedKey key;
  Condition condition;
  uint64_t now = 0;
  CarriedState carried = 0;  // From the key's old value, once that has left.
};

// The keys of one part of the hash range: their index, policy, timers and loads, kept in step under
// a lock. A thread's mutex is always taken before a shard's, and two shards' only with all
// threads'.
class alignas(kCacheLine) Shard {
 public:
  enum class Outcome { kDone, kConflict, kRefused, kEvictFirst, kUnaffordable };

  // What the policy would evict next.
  struct Offer {
    double worth = 0;
    uint64_t size = 0;
    size_t entries = 0;  // In the shard.
  };

  // How far an eviction goes on after its first victim.
  struct Batch {
    uint64_t bytes = 0;
    // The worth of another shard's victim. Beyond it, a batch takes only a small part of the shard.
    double rival = 0;
  };

  // Where the policy keeps its own records.
  Sampler& sampler() { return index_; }

  // Completes the shard, before any other call. The caller charges what the policy holds by now.
  void Attach(std::unique_ptr<Policy> policy, ShardContext& context);

  Mutex& mutex() ABSL_LOCK_RETURNED(mutex_) { return mutex_; }
  PendingLoads& loads() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { return loads_; }
  Policy& policy() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { return *policy_; }

  // These need the lock or a Lookup.
  const Index& index() const { return index_; }
  [[gnu::always_inline]] Entry* Find(HashedKey key, const EntryLayout& layout) const {
    if (Entry* const entry = index_.Likeliest(key.hash)) [[likely]] {
      entry->PrefetchBehind();
      if (layout.HasKey(*entry, key.bytes)) [[likely]] {
        return entry;
      }
    }
    return Search(key.bytes, key.hash, layout);
  }

  // Tells the policy of a hit on a pinned entry. The first is for policies with concurrent hits.
  void HitUnlocked(Entry& entry, uint64_t hash, uint64_t now) ABSL_NO_THREAD_SAFETY_ANALYSIS {
    policy_->Hit(entry, {HashForPolicy(hash), now});
  }
  void Hit(Entry& entry, uint64_t hash, uint64_t now);

  // Starts to fetch what a Store will touch, so that the misses overlap and fall outside the lock.
  void PrefetchForStore(uint64_t hash, ThreadState& thread) const ABSL_NO_THREAD_SAFETY_ANALYSIS {
    PrefetchToWrite(&mutex_);
    const Lookup lookup(thread, hash);
    if (const Entry* const old = index_.Likeliest(hash))
      return PrefetchToWrite(old, 3 * kCacheLine);
    policy_->Prefetch(HashForPolicy(hash));
    index_.PrefetchForAdd(hash);
  }

  // Links `entry` in place of the key's old value. With kRefused or kEvictFirst the old value may
  // be gone as well. Throws std::bad_alloc.
  Outcome Store(Entry& entry, PutRequest& request, WriteContext& writer);

  // Ahead of a put that needs room: removes the key's old value, unless `keep_old`, and asks the
  // policy about `header`. kDone means that room is worth making. Throws std::bad_alloc.
  Outcome Vacate(const Entry& header, bool keep_old, PutRequest& request, WriteContext& writer);

  // Counts a refused put and erases the key's old value, if the put's condition holds.
  bool Refuse(const PutRequest& request, WriteContext& writer);

  // Returns whether the condition held and there was a fresh value.
  bool Erase(const PutRequest& request, WriteContext& writer);

  // Erases one step of Index::StepAt's walk, and returns the next cursor.
  std::optional<uint64_t> EraseStep(uint64_t cursor, uint64_t now, WriteContext& writer);

  // Unless it is `patient`, it gives nothing where another thread has the lock.
  std::optional<Offer> NextOffer(const Record* incoming, uint64_t now, bool patient);

  void Evict(Batch batch, const Record* incoming, uint64_t now, WriteContext& writer);

  // These need no lock. No entry dies before first_death().
  Nanos first_death() const { return first_death_.load(); }
  bool HasDeaths() const {
    const Nanos first = first_death();
    return first != kNever && context_->clock.NowAgainst(first) >= first;
  }

  // Each looks at up to `steps` timers or entries, and returns how many it removed.
  size_t RemoveExpired(size_t steps, uint64_t now, WriteContext& writer);
  size_t RemoveErasedByTag(size_t steps, uint64_t now, WriteContext& writer);

  // Goes through the next segment of an endless round, and moves it and its entries if the
  // allocator wants them elsewhere. Returns how many entries it has.
  size_t Compact(Memory& memory, uint64_t now, WriteContext& writer);

  // Grows the policy until it wants no more, and charges or refunds what it holds. Returns false if
  // the writer cannot afford that, and throws std::bad_alloc.
  bool GrowPolicy(WriteContext& writer) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Footprint SettlePolicy(WriteContext& writer) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  // Removes a record that the policy has named. The writer must have room to retire it.
  void Remove(Record& record, uint64_t now, Event::Cause cause, WriteContext& writer)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  size_t size();
  void AddTo(Stats& stats);

  // Checks the shard's invariants, throwing std::logic_error at one that does not hold, and returns
  // a recount of the memory that is charged for it.
  uint64_t Audit(const Memory& memory);

 private:
  Place Locate(HashedKey key, const EntryLayout& layout) const {
    return index_.Find(key.hash, [&](Entry& entry) {
      entry.PrefetchBehind();
      return layout.HasKey(entry, key.bytes);
    });
  }

  // Out of line, so that its loops take no registers from the usual hit.
  Entry* Search(std::string_view key, uint64_t hash, const EntryLayout& layout) const;

  bool IsFresh(Entry* entry) const {
    return entry != nullptr && context_->freshness.Overdue(*entry) == 0;
  }
  bool Holds(const PutRequest& request, Entry* old) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool EraseLocked(const PutRequest& request, Place place, WriteContext& writer)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  // These are out of line, to keep the usual Store and Remove short.
  [[gnu::noinline]] bool MayStore(Entry& entry, const PutRequest& request, Entry* old)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  [[gnu::noinline]] void WinOverLoad(std::string_view key) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  [[gnu::noinline]] bool MakeWheel(WriteContext& writer) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  [[gnu::noinline]] Event::Cause EndLife(Entry& entry, Event::Cause cause)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  [[gnu::noinline]] void NotifyOfRemoval(Entry& entry, Event::Cause cause,
                                         WriteContext& writer) const;

  void Move(Entry& entry, Memory& memory, uint64_t now, WriteContext& writer)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void OnLinked(Entry& entry, const PutRequest& request) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  CarriedState OnUnlinked(Entry& entry, uint64_t hash, uint64_t now, Event::Cause cause,
                          WriteContext& writer) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Unlink(Place place, uint64_t hash, WriteContext& writer)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  // Set once, and read by hits.
  std::unique_ptr<Policy> policy_ ABSL_PT_GUARDED_BY(mutex_);
  ShardContext* context_ = nullptr;

  Index index_;  // Changed under mutex_.

  alignas(kCacheLine) Mutex mutex_;
  std::atomic<Nanos> first_death_{kNever};
  uint64_t policy_bytes_ ABSL_GUARDED_BY(mutex_) = 0;  // What the policy has been charged.
  uint64_t key_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t value_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t puts_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t evictions_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t expirations_ ABSL_GUARDED_BY(mutex_) = 0;

  uint64_t refusals_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t compaction_cursor_ ABSL_GUARDED_BY(mutex_) = 0;
  std::unique_ptr<TimerWheel> wheel_ ABSL_GUARDED_BY(mutex_);  // From a lifetime until empty.
  PendingLoads loads_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_SHARD_SHARD_H_
