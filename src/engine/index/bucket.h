#ifndef PANNIER_ENGINE_INDEX_BUCKET_H_
#define PANNIER_ENGINE_INDEX_BUCKET_H_

#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "base/prefetch.h"
#include "engine/entry/entry.h"
#include "engine/support/hash_bits.h"
#include "engine/support/interleave.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace pannier {

// One cache line of the index. A set of its slots is a word with a bit for each.
struct alignas(kCacheLine) Bucket {
  static constexpr size_t kSlots = 7;
  static constexpr uint32_t kAllSlots = (1U << kSlots) - 1;
  static constexpr int kOverflowShift = 8 * kSlots;

  static size_t First(uint32_t set) { return static_cast<unsigned>(std::countr_zero(set)); }

  static uint64_t MarkOf(uint64_t hash) { return (hash & kMarkBits) | 0x80; }

#ifdef __SSE2__
  // NOLINTBEGIN(portability-simd-intrinsics)
  static __m128i BytesOf(uint64_t word) { return _mm_set_epi64x(0, static_cast<int64_t>(word)); }
  static uint32_t Occupied(uint64_t summary) {
    return _mm_movemask_epi8(BytesOf(summary)) & kAllSlots;
  }
  // The slots that have the hash's mark.
  static uint32_t Matches(uint64_t summary, uint64_t hash) {
    const __m128i mark = BytesOf(hash | 0x80);
    const __m128i marks = _mm_shufflelo_epi16(_mm_unpacklo_epi8(mark, mark), 0);
    return _mm_movemask_epi8(_mm_cmpeq_epi8(BytesOf(summary), marks)) & kAllSlots;
  }
  // NOLINTEND(portability-simd-intrinsics)
#else
  static constexpr uint64_t kLowBits = 0x00'01'01'01'01'01'01'01;
  // The product gathers the high bit of each byte.
  static uint32_t Occupied(uint64_t summary) {
    return (summary & kLowBits << 7) * 0x02'04'08'10'20'40'81 >> 56;
  }
  // The slots that have the hash's mark, and now and then one that does not.
  static uint32_t Matches(uint64_t summary, uint64_t hash) {
    const uint64_t difference = summary ^ (MarkOf(hash) * kLowBits);
    return Occupied((difference - kLowBits) & ~difference);
  }
#endif

  uint32_t occupied() const { return Occupied(summary.load(std::memory_order_relaxed)); }
  Entry* entry(size_t slot) const { return EntryIn(slots[slot].load(std::memory_order_relaxed)); }

  // For readers too: the slot's entry if it has the hash's tag, or else null.
  Entry* EntryWithTag(size_t slot, uint64_t hash) const {
    MayInterleave();
    const uint64_t word = slots[slot].load(std::memory_order_seq_cst);
    return static_cast<uint16_t>(word) == hash >> kTagShift ? EntryIn(word) : nullptr;
  }

  // The rest of these are for the writer. Of the hash, they use the tag and the mark alone.
  uint64_t TagAndMark(size_t slot) const {
    return slots[slot].load(std::memory_order_relaxed) << kTagShift |
           (summary.load(std::memory_order_relaxed) >> (8 * slot) & kMarkBits);
  }
  void Point(size_t slot, uint64_t hash, Entry& to) {
    slots[slot].store(WordOf(&to) << kSpareAddressBits | hash >> kTagShift,
                      std::memory_order_release);
  }
  void Mark(size_t slot, uint64_t hash) {
    const uint64_t before = summary.load(std::memory_order_relaxed);
    summary.store(before | MarkOf(hash) << (8 * slot), std::memory_order_release);
  }
  void Clear(size_t slot) {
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

  // | the entry's address: 48 | its key's tag: 16 |, or zero.
  std::array<std::atomic<uint64_t>, kSlots> slots{};
  // A byte for each slot, with its key's mark or zero. The top byte counts the entries that found
  // this bucket full and went on; once it reaches 255 it stays there.
  std::atomic<uint64_t> summary{0};

 private:
  static Entry* EntryIn(uint64_t word) { return AddressIn<Entry>(word >> kSpareAddressBits); }
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_INDEX_BUCKET_H_
