#ifndef PANNIER_POLICY_ADAPTIVE_GHOST_TABLE_H_
#define PANNIER_POLICY_ADAPTIVE_GHOST_TABLE_H_

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "base/prefetch.h"
#include "base/random.h"
#include "base/relaxed.h"
#include "policy/adaptive/history.h"
#include "policy/policy.h"

namespace pannier::adaptive {

// One shard's memory of evicted keys, in four bytes each. About one stranger in 250 is mistaken for
// a ghost, which only lends it a wrong history.
//
// A new ghost displaces a random one, so a few live long enough to reveal loops far larger than the
// table. The table grows and shrinks a page at a time, by linear hashing.
class GhostTable {
 public:
  static constexpr size_t kWays = 8;

  // A fair sample of the ghosts, each of which stands for `weight` of them.
  struct Sample {
    std::array<KeyFeatures, kWays> ghosts;
    size_t count = 0;
    float weight = 0;
  };

  // `capacity` is the shard's share of the budget, and sets the size of a page.
  explicit GhostTable(uint64_t capacity);
  GhostTable(const GhostTable&) = delete;
  GhostTable& operator=(const GhostTable&) = delete;
  ~GhostTable();

  void Resize(uint64_t capacity);

  // These three keep the table in proportion to the shard's `entries`.
  Footprint footprint(size_t entries) const;
  void Grow();
  void Shrink(size_t entries);

  // May run beside any other call.
  void Prefetch(uint64_t hash) const;

  void Add(uint64_t hash, KeyFeatures ghost, uint32_t tick);
  std::optional<KeyFeatures> Find(uint64_t hash, uint32_t tick);
  // Finds the key's ghost and forgets it.
  std::optional<KeyFeatures> Take(uint64_t hash, uint32_t tick);
  // Draws from beside `hash`, where Take has just looked.
  Sample SampleNear(uint64_t hash, uint32_t tick);

 private:
  using Bucket = std::array<uint32_t, kWays>;  // Zero is an empty slot.

  // Prefetch may be reading one that has been outgrown, so each keeps the one before it.
  struct Directory {
    std::vector<Relaxed<Bucket*>> pages;
    std::unique_ptr<Directory> outgrown;
  };

  // The latest ghost waits here while its bucket is fetched from memory.
  struct Pending {
    uint64_t stirred = 0;
    uint32_t slot = 0;
  };

  // Null if the key has no ghost.
  uint32_t* SlotOf(uint64_t hash, uint32_t tick);
  void PlacePending(uint32_t tick);
  size_t page_buckets() const { return size_t{1} << page_bits_; }
  size_t page_slots() const { return page_buckets() * kWays; }
  size_t pages() const { return pages_.load(std::memory_order_acquire); }
  static size_t DirectoryBytes(size_t size);
  size_t DirectoryGrowth() const;
  size_t PageOf(uint64_t stirred, size_t pages) const;
  Bucket* BucketOf(uint64_t stirred, size_t pages) const;
  Bucket& BucketOf(uint64_t stirred) { return *BucketOf(stirred, pages()); }

  const int page_bits_;
  std::atomic<size_t> pages_{0};  // Raised only once the directory has the page.
  std::atomic<Relaxed<Bucket*>*> directory_{nullptr};
  std::unique_ptr<Directory> directories_;
  size_t directory_bytes_ = 0;
  size_t most_pages_ = 1;
  alignas(kCacheLine) Pending pending_;
  Random random_{0};
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_GHOST_TABLE_H_
