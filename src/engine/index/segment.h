#ifndef PANNIER_ENGINE_INDEX_SEGMENT_H_
#define PANNIER_ENGINE_INDEX_SEGMENT_H_

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "base/relaxed.h"
#include "engine/alloc/allocator.h"
#include "engine/index/bucket.h"

namespace pannier {

// Whether an index keeps a word for the policy beside each slot.
enum class States : bool { kNone, kKept };

// Where an entry is linked, or could be.
struct Place {
  Bucket& bucket() const { return buckets[at]; }
  // For a segment that keeps states. That of an empty slot is zero.
  Relaxed<uint32_t>& state() const {
    return reinterpret_cast<Relaxed<uint32_t>*>(buckets + count)[at * Bucket::kSlots + slot];
  }
  Place Slot(size_t other) const { return {bucket().entry(other), buckets, count, at, other}; }

  Entry* entry = nullptr;     // Null for none.
  Bucket* buckets = nullptr;  // Its segment's,
  size_t count = 0;           // and how many those are.
  size_t at = 0;
  size_t slot = 0;
};

// A small hash table:
//
//   | this header: one line | buckets | optionally, a state of 32 bits for each slot |
//
// An entry lies in the bucket that its tag chooses or the next with room, and never moves, so a
// reader that races with the one writer sees each entry either there or not yet there. To change
// its size a segment is copied.
class alignas(kCacheLine) Segment {
 public:
  // The number must fit beside the segment's address in a word.
  static constexpr size_t kMaxBuckets = 65'535;

  static Extent ExtentFor(size_t buckets, States states);
  // Enough for `entries`, and whatever more the allocator's rounding gives free. It may exceed
  // kMaxBuckets.
  static size_t BucketsFor(size_t entries, States states, const Allocator& allocator);

  // Stands in for every segment with no entries. It is full, so nothing is added to it.
  static Segment& Empty();
  // `memory` has the extent for that many buckets.
  static Segment& Make(void* memory, size_t buckets, States states);

  static Segment& Of(const Place& place) { return reinterpret_cast<Segment*>(place.buckets)[-1]; }

  // These two are for readers too. They pass the number of buckets, so as not to touch the
  // header's line.
  Place HomeOf(size_t buckets, uint64_t hash) {
    return {nullptr, first(), buckets, (hash >> kTagShift) * buckets >> (64 - kTagShift)};
  }

  template <typename IsWanted>
  Place Find(size_t buckets, uint64_t hash, IsWanted is_wanted) {
    Place place = HomeOf(buckets, hash);
    do {
      const uint64_t summary = place.bucket().summary.load(std::memory_order_seq_cst);
      for (uint32_t left = Bucket::Matches(summary, hash); left != 0; left &= left - 1) {
        place.slot = Bucket::First(left);
        place.entry = place.bucket().EntryWithTag(place.slot, hash);
        if (place.entry != nullptr && is_wanted(*place.entry)) [[likely]] {
          return place;
        }
      }
      if (summary >> Bucket::kOverflowShift == 0) break;
      place.at = Next(place.at, buckets);
    } while (place.at != HomeOf(buckets, hash).at);
    return {};
  }

  size_t buckets() const { return buckets_; }
  size_t size() const { return size_; }
  bool full() const { return size_ >= limit_; }
  Extent extent() const { return ExtentFor(buckets_, states_); }
  Place BucketAt(size_t at) { return {nullptr, first(), buckets_, at}; }

  // It must not be empty.
  Entry& AnyEntry() {
    const Bucket* bucket = first();
    while (bucket->occupied() == 0) ++bucket;
    return *bucket->entry(Bucket::First(bucket->occupied()));
  }

  // Of the hash, these use the tag and the mark alone. Add sets the state before the slot, so that
  // a reader's change to a new entry's state is not lost.
  void Add(uint64_t hash, Entry& entry, uint32_t state) {
    Place place = HomeOf(buckets_, hash);
    for (; place.bucket().occupied() == Bucket::kAllSlots; place.at = Next(place.at, buckets_)) {
      place.bucket().CountOverflow(1);
    }
    Bucket& bucket = place.bucket();
    place.slot = Bucket::First(~bucket.occupied());
    if (states_ == States::kKept) place.state().store(state);
    bucket.Point(place.slot, hash, entry);
    MayInterleave();
    bucket.Mark(place.slot, hash);
    ++size_;
  }

  void Remove(uint64_t hash, const Place& place) {
    place.bucket().Clear(place.slot);
    if (states_ == States::kKept) place.state().store(0);
    for (Place passed = HomeOf(buckets_, hash); passed.at != place.at;
         passed.at = Next(passed.at, buckets_)) {
      passed.bucket().CountOverflow(-1);
    }
    --size_;
  }

  // Calls visit(place) for each entry, always in the same order.
  template <typename Visit>
  void ForEach(Visit visit) {
    for (Place bucket = BucketAt(0); bucket.at < bucket.count; ++bucket.at) {
      for (uint32_t left = bucket.bucket().occupied(); left != 0; left &= left - 1) {
        visit(bucket.Slot(Bucket::First(left)));
      }
    }
  }

  // Adds an entry of another segment, with its state.
  void AddFrom(const Place& place) {
    Add(place.bucket().TagAndMark(place.slot), *place.entry,
        states_ == States::kKept ? place.state().load() : 0);
  }

 private:
  constexpr Segment(size_t buckets, size_t limit, States states)
      : buckets_(buckets), limit_(limit), states_(states) {}

  static size_t Next(size_t at, size_t buckets) { return at + 1 == buckets ? 0 : at + 1; }
  Bucket* first() { return reinterpret_cast<Bucket*>(this + 1); }

  size_t buckets_;
  size_t limit_;
  size_t size_ = 0;
  States states_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_INDEX_SEGMENT_H_
