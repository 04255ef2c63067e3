#ifndef PANNIER_ENGINE_SHARD_H_
#define PANNIER_ENGINE_SHARD_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "engine/index.h"
#include "engine/keys.h"
#include "engine/mutex.h"
#include "engine/writer.h"
#include "pannier/stats.h"
#include "policy/policy.h"

namespace pannier {

// A put on its way into a shard.
struct Arrival {
  HashedKey key;
  uint64_t now = 0;
  const Entry& header;    // The entry's figures, known before it has memory.
  Heritage heritage = 0;  // From the key's old value, once that has left.
};

// The keys of one part of the hash range: their index and their policy, kept in step under a lock.
// A lane's mutex is always taken before a shard's, and two shards' only with all lanes'.
class alignas(kCacheLine) Shard {
 public:
  enum class Outcome { kStored, kRefused, kEvictFirst, kUnaffordable };

  // What the policy would evict next.
  struct Offer {
    double worth = 0;
    uint64_t size = 0;
  };

  Sampler& sampler() { return index_; }
  Mutex& mutex() { return mutex_; }

  // Completes the shard, before any other call. The caller charges what the policy holds by now.
  void Attach(std::unique_ptr<Policy> policy, const EntryLayout& layout, const KeyHasher& hasher);

  // Needs no lock, but a Lookup.
  Entry* Find(HashedKey key, const EntryLayout& layout) const { return Locate(key, layout).entry; }

  // Tells the policy of a hit on a pinned entry. The first is for policies with concurrent hits.
  void HitUnlocked(Entry& entry, uint64_t hash, uint64_t now) ABSL_NO_THREAD_SAFETY_ANALYSIS {
    policy_->Hit(entry, {HashForPolicy(hash), now});
  }
  void Hit(Entry& entry, uint64_t hash, uint64_t now);

  // Links `entry` in place of the key's old value. With kRefused or kEvictFirst the old value is
  // gone as well. Throws std::bad_alloc.
  Outcome Store(Entry& entry, Arrival& arrival, Writer& writer);

  // Removes the key's old value ahead of a put, and returns whether the policy would refuse it.
  Admission Vacate(Arrival& arrival, Writer& writer);

  // Counts a refused put, and erases the key's old value.
  void Refuse(HashedKey key, uint64_t now, Writer& writer);

  bool Erase(HashedKey key, uint64_t now, Writer& writer);
  void Clear(uint64_t now, Writer& writer);

  std::optional<Offer> NextOffer(const Record* incoming, uint64_t now);

  // Evicts one entry, and then more while their sizes add up to no more than `batch_bytes`.
  void Evict(uint64_t batch_bytes, const Record* incoming, uint64_t now, Writer& writer);

  void AddTo(Stats& stats);

  // Checks the shard's invariants, throwing std::logic_error at one that does not hold, and returns
  // a recount of the memory that is charged for it.
  uint64_t Audit(const Allocator& allocator);

 private:
  Place Locate(HashedKey key, const EntryLayout& layout) const {
    return index_.Find(key.hash,
                       [&](const Entry& entry) { return layout.HasKey(entry, key.bytes); });
  }

  bool GrowPolicy(Writer& writer) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Footprint SettlePolicy(Writer& writer) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Heritage Forget(Entry& entry, uint64_t hash, uint64_t now, Removal cause)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Unlink(Place place, uint64_t hash, Writer& writer) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Remove(Record& record, uint64_t now, Removal cause, Writer& writer)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool EraseLocked(HashedKey key, uint64_t now, Writer& writer)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  // Set once, and read by hits.
  std::unique_ptr<Policy> policy_ ABSL_PT_GUARDED_BY(mutex_);
  const EntryLayout* layout_ = nullptr;
  const KeyHasher* hasher_ = nullptr;

  Index index_;  // Changed under mutex_.

  alignas(kCacheLine) Mutex mutex_;
  uint64_t policy_bytes_ ABSL_GUARDED_BY(mutex_) = 0;  // What the policy has been charged.
  uint64_t key_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t value_bytes_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t puts_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t refusals_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t evictions_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_SHARD_H_
