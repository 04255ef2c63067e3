#ifndef PANNIER_POLICY_ADAPTIVE_GHOST_TABLE_H_
#define PANNIER_POLICY_ADAPTIVE_GHOST_TABLE_H_

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "base/prefetch.h"
#include "base/random.h"
#include "base/relaxed.h"
#include "policy/adaptive/state.h"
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

  // A fair sample of the table, in which each ghost stands for `weight` of them.
  struct Sample {
    std::span<State, kWays> places;
    float weight = 0;
  };

  // `capacity` is the shard's share of the budget, and sets the size of a page.
  explicit GhostTable(uint64_t capacity);
  GhostTable(const GhostTable&) = delete;
  GhostTable& operator=(const GhostTable&) = delete;
  ~GhostTable();

  void Resize(uint64_t capacity);

  // These keep the table in proportion to the shard's `entries`.
  Footprint footprint(size_t entries) const {
    return {held_, entries >= entries_to_grow_ ? GrowthBytes() : 0};
  }
  void Grow(const TableMemory& memory);
  bool TooLargeFor(size_t entries) const { return entries < entries_to_stay_; }
  void Shrink(size_t entries);

  // May run beside any other call. The page may have been freed, which does a prefetch no harm.
  void Prefetch(uint64_t hash) const {
    if (const size_t count = pages()) PrefetchToWrite(BucketOf(Stir(hash), count));
  }

  // The rest are for a table that has grown at least once.

  void Add(uint64_t hash, State state, uint64_t dice) {
    const uint64_t stirred = Stir(hash);
    Bucket& bucket = *BucketOf(stirred, pages());
    const uint32_t free = WaysWith(0, bucket);
    bucket[free != 0 ? std::countr_zero(free) : dice % kWays] = state.WithPrice(PrintOf(stirred));
  }

  // Null if the key has no ghost. The caller forgets a ghost by zeroing it.
  State* Find(uint64_t hash) {
    const uint64_t stirred = Stir(hash);
    Bucket& bucket = *BucketOf(stirred, pages());
    const uint32_t found = WaysWith(PrintOf(stirred), bucket);
    return found != 0 ? &bucket[std::countr_zero(found)] : nullptr;
  }

  // Draws from where Find looks.
  Sample SampleNear(uint64_t hash);

 private:
  using Bucket = std::array<State, kWays>;

  // Prefetch may be reading one that has been outgrown, so each keeps the one before it.
  struct Directory {
    std::vector<Relaxed<Bucket*>> pages;
    std::unique_ptr<Directory> outgrown;
  };

  // The host picks shards and index slots by the hash as it is, so all its bits are stirred first.
  static uint64_t Stir(uint64_t hash) { return std::rotl(hash * kGoldenRatio, 32) ^ hash; }
  static uint32_t PrintOf(uint64_t stirred) {
    return std::max(static_cast<uint32_t>(stirred >> (32 + State::kPriceShift)), 1U);
  }

  // A bit for each way that has the fingerprint. It has no branch, so the compiler can use vectors.
  static uint32_t WaysWith(uint32_t print, const Bucket& bucket) {
    static constexpr std::array<uint32_t, kWays> kBit = {1, 2, 4, 8, 16, 32, 64, 128};
    uint32_t ways = 0;
#pragma GCC unroll 1
    for (size_t way = 0; way < kWays; ++way) {
      ways |= kBit[way] & -static_cast<uint32_t>(bucket[way].price() == print);
    }
    return ways;
  }

  size_t page_buckets() const { return size_t{1} << page_bits_; }
  size_t pages() const { return pages_.load(std::memory_order_acquire); }
  size_t PageOf(uint64_t stirred, size_t pages) const {
    const size_t half = std::bit_floor(pages);
    const size_t page = (stirred >> page_bits_) & (2 * half - 1);
    return page < pages ? page : page - half;
  }
  Bucket* BucketOf(uint64_t stirred, size_t pages) const {
    Bucket* const page = directory_.load(std::memory_order_acquire)[PageOf(stirred, pages)].load();
    return page + (stirred & (page_buckets() - 1));
  }

  size_t PageBytes() const;
  size_t NextDirectorySize() const;
  size_t GrowthBytes() const;
  void SetPages(size_t pages);
  void GrowDirectory();
  void FreeLastPage();

  const int page_bits_;
  std::atomic<size_t> pages_{0};  // Raised only once the directory has the page.
  std::atomic<Relaxed<Bucket*>*> directory_{nullptr};
  size_t held_ = 0;
  size_t entries_to_grow_ = 0;
  size_t entries_to_stay_ = 0;
  size_t most_pages_ = 1;
  std::unique_ptr<Directory> directories_;
  const TableMemory* memory_ = nullptr;
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_GHOST_TABLE_H_
