#include "engine/index/segment.h"

#include <algorithm>
#include <memory>
#include <new>

namespace pannier {
namespace {

// Any fuller, and so many buckets overflow that a miss reads several lines.
constexpr size_t kEntriesForEachBucket = Bucket::kSlots - 1;

constexpr size_t BytesForEachBucket(States states) {
  return sizeof(Bucket) + (states == States::kKept ? Bucket::kSlots * sizeof(uint32_t) : 0);
}

}  // namespace

Extent Segment::ExtentFor(size_t buckets, States states) {
  const size_t lines = (buckets * BytesForEachBucket(states) + kCacheLine - 1) / kCacheLine;
  return {(lines + 1) * kCacheLine, Extent::kMovableLines};
}

size_t Segment::BucketsFor(size_t entries, States states, const Allocator& allocator) {
  const size_t buckets =
      std::max<size_t>(RoundUp(entries, kEntriesForEachBucket) / kEntriesForEachBucket, 1);
  const size_t lines = allocator.RoundUpLines(ExtentFor(buckets, states).size / kCacheLine);
  return (lines - 1) * kCacheLine / BytesForEachBucket(states);
}

Segment& Segment::Empty() {
  static constinit struct {
    Segment header{1, 0, States::kNone};
    Bucket bucket;
  } empty;
  return empty.header;
}

Segment& Segment::Make(void* memory, size_t buckets, States states) {
  Segment& segment = *new (memory) Segment(buckets, buckets * kEntriesForEachBucket, states);
  std::uninitialized_value_construct_n(segment.first(), buckets);
  if (states == States::kKept) {
    std::uninitialized_value_construct_n(&segment.BucketAt(0).state(), buckets * Bucket::kSlots);
  }
  return segment;
}

}  // namespace pannier
