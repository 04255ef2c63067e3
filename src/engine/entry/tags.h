#ifndef PANNIER_ENGINE_ENTRY_TAGS_H_
#define PANNIER_ENGINE_ENTRY_TAGS_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "base/relaxed.h"
#include "engine/alloc/allocator.h"
#include "engine/support/hashed_key.h"
#include "engine/support/mutex.h"

namespace pannier {

// What the entries with one tag point to, followed by its name. It lives as long as any of them.
class Tag {
 public:
  bool erased() const { return erased_.load(std::memory_order_acquire); }
  std::string_view name() const { return {reinterpret_cast<const char*>(this + 1), name_size_}; }
  uint64_t hash() const { return hash_; }

 private:
  friend class Tags;

  explicit Tag(HashedKey name) : hash_(name.hash), name_size_(name.bytes.size()) {}

  const uint64_t hash_;
  uint64_t users_ = 0;  // Under its stripe's mutex.
  const uint32_t name_size_;
  std::atomic<bool> erased_{false};
};

// A cache's tags by name. Erasing one marks it, which is all that its entries need to become
// misses, and takes it out of the table, so that later entries get a new tag of the same name.
//
// Any thread may call it, with any other lock held.
class Tags {
 public:
  Tags(const Allocator& allocator, size_t stripes) : allocator_(allocator), stripes_(stripes) {}

  // The most that Acquire adds to `spent`.
  uint64_t ChargeOf(std::string_view name) const;

  // Throws std::bad_alloc.
  Tag& Acquire(HashedKey name, uint64_t& spent);
  // For a tag that the caller has acquired already.
  void AcquireAgain(Tag& tag);
  // Returns the bytes that this freed.
  uint64_t Release(Tag& tag);

  void Erase(HashedKey name);

  // Whether some entry may still have an erased tag.
  bool any_erased() const { return erased_.load() != 0; }

  // What the table itself takes, and what it and all tags do.
  uint64_t FixedCharge() const { return host::Charge({stripes_.size() * sizeof(Stripe)}); }
  uint64_t Charged();

  void LockAll() ABSL_NO_THREAD_SAFETY_ANALYSIS;
  void UnlockAll() ABSL_NO_THREAD_SAFETY_ANALYSIS;

 private:
  struct Hash {
    size_t operator()(HashedKey name) const noexcept { return name.hash; }
  };
  using Table = std::unordered_map<HashedKey, Tag*, Hash>;

  struct Stripe {
    Mutex mutex;
    uint64_t charged ABSL_GUARDED_BY(mutex) = 0;
    std::unique_ptr<Table> table ABSL_GUARDED_BY(mutex);  // Null while it would be empty.
  };

  Stripe& StripeOf(uint64_t hash) { return stripes_[hash & (stripes_.size() - 1)]; }
  static void Unlist(Stripe& stripe, const Tag& tag) ABSL_EXCLUSIVE_LOCKS_REQUIRED(stripe.mutex);

  const Allocator& allocator_;
  std::vector<Stripe> stripes_;
  Relaxed<size_t> erased_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENTRY_TAGS_H_
