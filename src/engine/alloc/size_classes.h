#ifndef PANNIER_ENGINE_ALLOC_SIZE_CLASSES_H_
#define PANNIER_ENGINE_ALLOC_SIZE_CLASSES_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "base/prefetch.h"

namespace pannier {

// All slabs are one size, so that an empty one serves any class.
inline constexpr size_t kSlabSize = 64 << 10;
inline constexpr size_t kSlabHeaderSize = 5 * kCacheLine;
inline constexpr size_t kSlabRoom = kSlabSize - kSlabHeaderSize;

inline constexpr size_t kSlotGranule = 8;
inline constexpr size_t kSmallestSlot = 32;
// With fewer slots in a slab, the classes would lie too far apart.
inline constexpr size_t kLargestSlot = kSlabRoom / 7 / kCacheLine * kCacheLine;

// Classes are a granule apart, then eight or more to a doubling, which rounds by 4% on average.
// From 512 bytes they are whole cache lines, each as large as still fits as many slots into a slab.
// So the class for a whole number of lines is a whole number of lines.
constexpr size_t NextSlotSize(size_t size) {
  const size_t step = size < 256 ? kSlotGranule : std::min<size_t>(std::bit_floor(size) / 8, 256);
  if (size < 512) return size + step;
  return std::min(kSlabRoom / (kSlabRoom / (size + step)) / kCacheLine * kCacheLine, kLargestSlot);
}

inline constexpr size_t kSizeClasses = [] {
  size_t count = 1;
  for (size_t size = kSmallestSlot; size < kLargestSlot; size = NextSlotSize(size)) ++count;
  return count;
}();

struct SizeClass {
  uint16_t slot_size = 0;
  uint16_t slots = 0;   // In a slab.
  uint16_t charge = 0;  // A slot's part of its slab.
};

inline constexpr std::array<SizeClass, kSizeClasses> kClassTable = [] {
  std::array<SizeClass, kSizeClasses> table;
  size_t size = kSmallestSlot;
  for (SizeClass& size_class : table) {
    const size_t slots = kSlabRoom / size;
    size_class = {static_cast<uint16_t>(size), static_cast<uint16_t>(slots),
                  static_cast<uint16_t>((kSlabSize + slots / 2) / slots)};
    if (size < kLargestSlot) size = NextSlotSize(size);
  }
  return table;
}();

constexpr size_t GranulesIn(size_t size) { return (size + kSlotGranule - 1) / kSlotGranule; }

// For a size of up to kLargestSlot.
inline size_t SizeClassOf(size_t size) {
  static constexpr auto kByGranules = [] {
    std::array<uint8_t, kLargestSlot / kSlotGranule + 1> classes{};
    for (size_t granules = 0, at = 0; granules < classes.size(); ++granules) {
      if (granules * kSlotGranule > kClassTable[at].slot_size) ++at;
      classes[granules] = static_cast<uint8_t>(at);
    }
    return classes;
  }();
  return kByGranules[GranulesIn(size)];
}

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_SIZE_CLASSES_H_
