#include "engine/index/segment.h"

#include <algorithm>
#include <memory>
#include <new>

namespace pannier {
namespace {

// Past four fifths, so many buckets overflow that a miss reads several lines.
constexpr size_t LimitFor(size_t buckets) { return buckets * Bucket::kSlots * 4 / 5; }

constexpr uint64_t kOneOverflow = uint64_t{1} << Bucket::kOverflowShift;

// `change` is 1 or -1.
void CountOverflow(Bucket& bucket, int change) {
  const uint64_t summary = bucket.summary.load(std::memory_order_relaxed);
  if (summary >> Bucket::kOverflowShift == UINT8_MAX) return;
  bucket.summary.store(summary + change * kOneOverflow, std::memory_order_release);
}

}  // namespace

size_t Segment::BucketsFor(size_t entries) {
  // Four sizes to each doubling, as jemalloc has them: nothing is lost to rounding, and a segment
  // that has just grown is still two thirds full.
  size_t lines = 2;
  while (LimitFor(lines - 1) < entries) lines += std::max<size_t>(std::bit_floor(lines) / 4, 1);
  return lines - 1;
}

Segment& Segment::Empty() {
  static constinit struct {
    Segment header{1, 0};
    Bucket bucket;
  } empty;
  return empty.header;
}

Segment& Segment::Make(void* memory, size_t buckets) {
  Segment& segment = *new (memory) Segment(buckets, LimitFor(buckets));
  std::uninitialized_value_construct_n(&segment.bucket(0), buckets);
  return segment;
}

void Segment::Add(uint64_t hash, Entry& entry) {
  size_t at = Home(hash, buckets_);
  for (; bucket(at).occupied() == Bucket::kHighBits; at = Next(at, buckets_)) {
    CountOverflow(bucket(at), 1);
  }
  Bucket& home = bucket(at);
  const int slot = Bucket::First(~home.occupied() & Bucket::kHighBits);
  Replace(hash, {nullptr, &home, slot}, entry);
  MayInterleave();
  const uint64_t summary = home.summary.load(std::memory_order_relaxed);
  home.summary.store(summary | Bucket::MarkOf(hash) << (8 * slot), std::memory_order_release);
  ++size_;
}

void Segment::Remove(uint64_t hash, Place place) {
  Bucket& home = *place.bucket;
  home.slots[place.slot].store(0, std::memory_order_release);
  MayInterleave();
  const uint64_t summary = home.summary.load(std::memory_order_relaxed);
  home.summary.store(summary & ~(kMarkBits << (8 * place.slot)), std::memory_order_release);
  for (size_t at = Home(hash, buckets_); &bucket(at) != &home; at = Next(at, buckets_)) {
    CountOverflow(bucket(at), -1);
  }
  --size_;
}

}  // namespace pannier
