#ifndef PANNIER_ENGINE_INDEX_SEGMENT_H_
#define PANNIER_ENGINE_INDEX_SEGMENT_H_

#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "engine/alloc/allocator.h"
#include "engine/entry/entry.h"
#include "engine/support/hash_bits.h"
#include "engine/support/interleave.h"
#include "engine/support/mutex.h"

namespace pannier {

// One cache line of the index.
struct alignas(kCacheLine) Bucket {
  static constexpr int kSlots = 7;
  static constexpr int kOverflowShift = 8 * kSlots;
  static constexpr uint64_t kLowBits = 0x00'01'01'01'01'01'01'01;
  static constexpr uint64_t kHighBits = kLowBits << 7;

  // A set of slots is a word with the high bit set in each one's byte. This is the lowest of them.
  static int First(uint64_t slots) { return std::countr_zero(slots) >> 3; }

  static uint64_t MarkOf(uint64_t hash) { return (hash & kMarkBits) | 0x80; }

  // The slots that have the hash's mark, and now and then one that does not.
  static uint64_t Matches(uint64_t summary, uint64_t hash) {
    const uint64_t difference = summary ^ (MarkOf(hash) * kLowBits);
    return (difference - kLowBits) & ~difference & kHighBits;
  }

  uint64_t occupied() const { return summary.load(std::memory_order_relaxed) & kHighBits; }
  Entry* entry(int slot) const {
    return AddressIn<Entry>(slots[slot].load(std::memory_order_relaxed));
  }

  // For readers too: the slot's entry if it has the hash's tag, or else null.
  Entry* EntryWithTag(int slot, uint64_t hash) const {
    MayInterleave();
    const uint64_t rest = slots[slot].load(std::memory_order_seq_cst) ^ (hash & kTagBits);
    return rest <= kAddressBits ? AddressIn<Entry>(rest, ~uint64_t{0}) : nullptr;
  }

  // A byte for each slot, with its key's mark or zero. The top byte counts the entries that found
  // this bucket full and went on; once it reaches 255 it stays there.
  std::atomic<uint64_t> summary{0};
  // The key's tag and the entry's address, or zero.
  std::array<std::atomic<uint64_t>, kSlots> slots{};
};

// Where an entry is linked.
struct Place {
  Entry* entry = nullptr;  // Null for nowhere.
  Bucket* bucket = nullptr;
  int slot = 0;
};

// A small hash table: this header line, then its buckets. An entry lies in the bucket that its tag
// chooses or the next with room, and never moves, so a reader that races with the one writer sees
// each entry either there or not yet there. To change its size a segment is copied.
class alignas(kCacheLine) Segment {
 public:
  // The number must fit beside the segment's address in a word.
  static constexpr size_t kMaxBuckets = 65'535;

  static Extent ExtentFor(size_t buckets) {
    return {(buckets + 1) * kCacheLine, Extent::kMovableLines};
  }
  // The next size of segment that has room for `entries`. It may exceed kMaxBuckets.
  static size_t BucketsFor(size_t entries);

  // Stands in for every segment with no entries. It is full, so nothing is added to it.
  static Segment& Empty();
  // `memory` has the extent for that many buckets.
  static Segment& Make(void* memory, size_t buckets);

  // For readers too. They pass the number of buckets so as not to touch the header's line.
  template <typename IsWanted>
  Place Find(size_t buckets, uint64_t hash, IsWanted is_wanted) {
    size_t at = Home(hash, buckets);
    for (size_t probes = 0; probes < buckets; ++probes, at = Next(at, buckets)) {
      Bucket& candidate = bucket(at);
      const uint64_t summary = candidate.summary.load(std::memory_order_seq_cst);
      for (uint64_t left = Bucket::Matches(summary, hash); left != 0; left &= left - 1) {
        const int slot = Bucket::First(left);
        Entry* const entry = candidate.EntryWithTag(slot, hash);
        if (entry != nullptr && is_wanted(*entry)) return {entry, &candidate, slot};
      }
      if (summary >> Bucket::kOverflowShift == 0) break;
    }
    return {};
  }

  // The first entry that Find would ask about, if that takes no loop. It is nearly always the one.
  Entry* Likeliest(size_t buckets, uint64_t hash) {
    const Bucket& home = HomeOf(buckets, hash);
    const uint64_t matches = Bucket::Matches(home.summary.load(std::memory_order_seq_cst), hash);
    return matches != 0 ? home.EntryWithTag(Bucket::First(matches), hash) : nullptr;
  }

  size_t buckets() const { return buckets_; }
  size_t size() const { return size_; }
  bool full() const { return size_ >= limit_; }
  Bucket& bucket(size_t at) { return reinterpret_cast<Bucket*>(this + 1)[at]; }
  Bucket& HomeOf(size_t buckets, uint64_t hash) { return bucket(Home(hash, buckets)); }

  // It must not be empty.
  Entry& AnyEntry() {
    Bucket* first = &bucket(0);
    while (first->occupied() == 0) ++first;
    return *first->entry(Bucket::First(first->occupied()));
  }

  // Of the hash, these use the tag and the mark alone.
  void Add(uint64_t hash, Entry& entry);
  void Remove(uint64_t hash, Place place);
  static void Replace(uint64_t hash, Place place, Entry& entry) {
    place.bucket->slots[place.slot].store((hash & kTagBits) | WordOf(&entry),
                                          std::memory_order_release);
  }

  // Calls visit(entry, its hash's tag and mark) for each entry, always in the same order.
  template <typename Visit>
  void ForEach(Visit visit) {
    for (size_t at = 0; at < buckets_; ++at) {
      const Bucket& from = bucket(at);
      const uint64_t summary = from.summary.load(std::memory_order_relaxed);
      for (uint64_t left = from.occupied(); left != 0; left &= left - 1) {
        const int slot = Bucket::First(left);
        const uint64_t word = from.slots[slot].load(std::memory_order_relaxed);
        visit(*AddressIn<Entry>(word), (word & kTagBits) | (summary >> (8 * slot) & kMarkBits));
      }
    }
  }

 private:
  constexpr Segment(size_t buckets, size_t limit) : buckets_(buckets), limit_(limit) {}

  static size_t Home(uint64_t hash, size_t buckets) {
    return (hash >> kTagShift) * buckets >> (64 - kTagShift);
  }
  static size_t Next(size_t at, size_t buckets) { return at + 1 == buckets ? 0 : at + 1; }

  size_t buckets_;
  size_t limit_;
  size_t size_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_INDEX_SEGMENT_H_
