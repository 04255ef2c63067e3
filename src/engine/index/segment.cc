#include "engine/index/segment.h"

#include <algorithm>
#include <bit>
#include <memory>
#include <new>

namespace pannier {
namespace {

// Past four fifths, so many buckets overflow that a miss reads several lines.
constexpr size_t LimitFor(size_t buckets) { return buckets * Bucket::kSlots * 4 / 5; }

constexpr size_t BytesForEachBucket(States states) {
  return sizeof(Bucket) + (states == States::kKept ? Bucket::kSlots * sizeof(uint32_t) : 0);
}

}  // namespace

Extent Segment::ExtentFor(size_t buckets, States states) {
  const size_t lines = (buckets * BytesForEachBucket(states) + kCacheLine - 1) / kCacheLine;
  return {(lines + 1) * kCacheLine, Extent::kMovableLines};
}

size_t Segment::BucketsFor(size_t entries, States states) {
  // Four sizes to each doubling, as jemalloc has them: nothing is lost to rounding, and a segment
  // that has just grown is still two thirds full.
  for (size_t lines = 2;; lines += std::max<size_t>(std::bit_floor(lines) / 4, 1)) {
    const size_t buckets = (lines - 1) * kCacheLine / BytesForEachBucket(states);
    if (buckets != 0 && LimitFor(buckets) >= entries) return buckets;
  }
}

Segment& Segment::Empty() {
  static constinit struct {
    Segment header{1, 0, States::kNone};
    Bucket bucket;
  } empty;
  return empty.header;
}

Segment& Segment::Make(void* memory, size_t buckets, States states) {
  Segment& segment = *new (memory) Segment(buckets, LimitFor(buckets), states);
  std::uninitialized_value_construct_n(segment.first(), buckets);
  if (states == States::kKept) {
    std::uninitialized_value_construct_n(&segment.BucketAt(0).state(), buckets * Bucket::kSlots);
  }
  return segment;
}

}  // namespace pannier
