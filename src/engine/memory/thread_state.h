#ifndef PANNIER_ENGINE_MEMORY_THREAD_STATE_H_
#define PANNIER_ENGINE_MEMORY_THREAD_STATE_H_

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "base/relaxed.h"
#include "engine/alloc/allocator.h"
#include "engine/entry/entry.h"
#include "engine/support/hash_bits.h"
#include "engine/support/mutex.h"
#include "policy/adaptive/model.h"
#include "policy/adaptive/sweep.h"

namespace pannier {

// Memory that is out of the index, but that a lookup may still be reading.
class Retired {
 public:
  Retired() = default;
  Retired(Entry& entry, uint64_t hash, uint64_t charge)
      : memory_(&entry), hash_(hash), figures_(charge << kSizeShift) {}
  // A block of the index, which is always aligned to a line. The keys that share the shard and
  // `depth` directory bits of `hash` led to it.
  Retired(void* block, Extent extent, uint64_t hash, int depth)
      : memory_(block),
        hash_(hash),
        figures_(extent.size << kSizeShift | depth << kDepthShift | extent.kind) {}

  void* memory() const { return memory_; }
  bool is_entry() const { return !extent().line_aligned(); }
  // Of an entry, its charge.
  uint64_t size() const { return figures_ >> kSizeShift; }
  Extent extent() const {
    return {size(), static_cast<Extent::Kind>(figures_ % (1 << kDepthShift))};
  }

  // The lookups that could have reached it.
  HashScope scope(uint64_t shard_bits) const {
    const uint64_t depth = figures_ % (1 << kSizeShift) >> kDepthShift;
    const uint64_t directory_bits = ((uint64_t{1} << depth) - 1) << kDirectoryShift;
    return {hash_, is_entry() ? kTagBits : shard_bits | directory_bits};
  }

 private:
  static constexpr int kDepthShift = 2;
  static constexpr int kSizeShift = 8;

  void* memory_ = nullptr;
  uint64_t hash_ = 0;
  uint64_t figures_ = 0;  // | size: 56 | depth: 6 | kind: 2 |
};

// What one thread needs of one cache, kept apart so that threads do not write to the same cache
// lines. It outlives its thread, and passes to the next thread that gets the same number.
struct alignas(kCacheLine) ThreadState {
  // What fills a cache line beside `lookup` and `earlier`.
  static constexpr size_t kPinSlots = 6;
  // A scan of all threads is shared among this many retired items.
  static constexpr size_t kRetiredBatch = 24;
  // One step of a writer retires at most an entry, a segment and a directory.
  static constexpr size_t kMostRetiredAtOnce = 3;

  void CountHit(uint64_t size, float cost) {
    hits.Bump();
    hit_bytes.Bump(size);
    cost_saved.Bump(cost);
  }

  // What other threads scan before they free memory: see reclaimer.h.
  std::atomic<uint64_t> lookup{0};
  std::array<std::atomic<uint64_t>, kPinSlots> pins{};
  ThreadState* earlier = nullptr;  // The state that was added before this one.

  // Written by the state's own thread alone.
  alignas(kCacheLine) Relaxed<uint64_t> hits;
  Relaxed<uint64_t> misses;
  Relaxed<uint64_t> hit_bytes;
  Relaxed<double> cost_saved;
  uint32_t unreported_requests = 0;

  // The state's thread holds this throughout each write. Another takes it to collect idle credit,
  // or to stop all writers. It guards the rest, which a WriteContext works on.
  alignas(kCacheLine) Mutex mutex;
  uint32_t puts = 0;                   // Paces the tidying of shards.
  uint32_t puts_without_room = 0;      // Paces the charging of overhead.
  uint32_t next_shard = 0;             // Where the search for a victim goes on.
  uint32_t shard_to_expire = 0;        // And that for an expired entry.
  uint32_t suspect_shard = 0;          // Where the largest put since the last eviction went,
  uint64_t suspect_size = 0;           // and its size.
  ThreadState* next_lender = nullptr;  // Whose credit to take next.
  ThreadCache* cache = nullptr;        // Null where the allocator needs none.
  uint64_t credit = 0;
  uint64_t retired_bytes = 0;
  float entries_to_visit = 0;     // What the thread owes to compaction,
  uint32_t shard_to_compact = 0;  // and where that goes on.
  adaptive::Progress progress;
  size_t retired_count = 0;
  std::array<Retired, kRetiredBatch + kMostRetiredAtOnce> retired;
  adaptive::Sweep sweep;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_MEMORY_THREAD_STATE_H_
