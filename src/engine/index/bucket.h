#ifndef PANNIER_ENGINE_INDEX_BUCKET_H_
#define PANNIER_ENGINE_INDEX_BUCKET_H_

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>

#include "base/prefetch.h"
#include "engine/entry/entry.h"
#include "engine/support/hash_bits.h"
#include "engine/support/interleave.h"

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

  // The rest of these are for the writer. Of the hash, they use the tag and the mark alone.
  uint64_t TagAndMark(int slot) const {
    return (slots[slot].load(std::memory_order_relaxed) & kTagBits) |
           (summary.load(std::memory_order_relaxed) >> (8 * slot) & kMarkBits);
  }
  void Point(int slot, uint64_t hash, Entry& to) {
    slots[slot].store((hash & kTagBits) | WordOf(&to), std::memory_order_release);
  }
  void Mark(int slot, uint64_t hash) {
    const uint64_t before = summary.load(std::memory_order_relaxed);
    summary.store(before | MarkOf(hash) << (8 * slot), std::memory_order_release);
  }
  void Clear(int slot) {
    slots[slot].store(0, std::memory_order_release);
    MayInterleave();
    const uint64_t before = summary.load(std::memory_order_relaxed);
    summary.store(before & ~(kMarkBits << (8 * slot)), std::memory_order_release);
  }
  // `change` is 1 or -1.
  void CountOverflow(int64_t change) {
    const uint64_t before = summary.load(std::memory_order_relaxed);
    if (before >> kOverflowShift == UINT8_MAX) return;
    summary.store(before + (change << kOverflowShift), std::memory_order_release);
  }

  // A byte for each slot, with its key's mark or zero. The top byte counts the entries that found
  // this bucket full and went on; once it reaches 255 it stays there.
  std::atomic<uint64_t> summary{0};
  // The key's tag and the entry's address, or zero.
  std::array<std::atomic<uint64_t>, kSlots> slots{};
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_INDEX_BUCKET_H_
