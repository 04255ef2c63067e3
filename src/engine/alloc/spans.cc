#include "engine/alloc/spans.h"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <new>
#include <utility>

#include "engine/support/hash_bits.h"

namespace pannier {
namespace {

// Few enough regions that their ends waste little, and small enough that one can fall empty.
constexpr uint64_t kRegionsInBudget = 4;
constexpr uint64_t kSmallestRegion = 1 << 20;
constexpr uint64_t kLargestRegion = 1 << 30;

// A request tries this many spans of its own bin, which may be too small, before a larger bin.
constexpr int kTriesInOwnBin = 4;

}  // namespace

// The start of a block or of free memory. A region is a run of these, which ends in one that has no
// size and is never free. A block's own bytes begin behind `is_free`.
struct Spans::Span {
  char* start() { return reinterpret_cast<char*>(this); }
  Span& after() { return *reinterpret_cast<Span*>(start() + size); }
  Span& before() { return *reinterpret_cast<Span*>(start() - size_before); }
  bool is_whole_region() { return size_before == 0 && after().size == 0; }

  // What Release would give back. A whole region goes with its ends.
  size_t releasable() {
    if (is_whole_region()) return std::max<size_t>(resident_end - resident_start, 1);
    const size_t first = RoundUp(WordOf(resident_start), PageSize());
    return WordOf(resident_end) < first ? 0 : (WordOf(resident_end) - first) & -PageSize();
  }

  // Widens the resident range to cover this one, in whole pages, as far as they are the span's own.
  void MarkResident(char* from, char* to) {
    if (from >= to) return;
    if (resident_start != resident_end) {
      from = std::min(from, resident_start);
      to = std::max(to, resident_end);
    }
    resident_start = std::max(from - WordOf(from) % PageSize(), start() + sizeof(Span));
    resident_end = std::min(to + -WordOf(to) % PageSize(), start() + size);
  }

  size_t size_before = 0;  // Zero for a region's first.
  size_t size : 63 = 0;
  bool is_free : 1 = false;

  Span* previous_in_bin = nullptr;
  Span* next_in_bin = nullptr;
  Span* older = nullptr;
  Span* newer = nullptr;
  // Outside this range, the span's whole pages are not resident.
  char* resident_start = nullptr;
  char* resident_end = nullptr;
};

Spans::Spans(uint64_t budget)
    : region_size_(std::clamp(budget / kRegionsInBudget, kSmallestRegion, kLargestRegion)) {
  static_assert(sizeof(Span) == kCacheLine && offsetof(Span, previous_in_bin) == kHeaderSize);
}

void* Spans::Allocate(size_t size, size_t& grown) {
  const size_t charge = Charge(size);
  char* block = nullptr;
  size_t resident = 0;
  {
    const MutexLock lock(mutex_);
    Span* span = resident_.Find(charge);
    if (span == nullptr) span = released_.Find(charge);
    if (span != nullptr) {
      Unlist(*span);
    } else {
      span = &MapRegion(charge);
    }
    const Span whole = *span;
    block = span->start();
    char* const end = block + charge;
    Unpoison(block, std::min<size_t>(charge + sizeof(Span), whole.size));
    resident = std::min(whole.resident_end, end) - std::min(whole.resident_start, end);
    span->size = charge;
    span->is_free = false;
    if (whole.size > charge) {
      Span& rest = *new (end) Span{.size_before = charge, .size = whole.size - charge};
      rest.after().size_before = rest.size;
      rest.MarkResident(std::max(whole.resident_start, end), whole.resident_end);
      List(rest);
    }
  }
  if (charge - resident > 2 * PageSize()) {
    grown += charge - resident;
    PopulatePages(block, charge);
  }
  return block + kHeaderSize;
}

size_t Spans::Free(void* memory) {
  auto* span = reinterpret_cast<Span*>(static_cast<char*>(memory) - kHeaderSize);
  const MutexLock lock(mutex_);
  Poison(span + 1, span->size - sizeof(Span));
  // The next header too, which a merge would leave behind.
  char* from = span->start();
  char* to = from + span->size + sizeof(Span);
  span->resident_start = span->resident_end = nullptr;
  if (Span& after = span->after(); after.is_free) {
    Unlist(after);
    span->size += after.size;
    to = std::max(to, after.resident_end);
  }
  if (span->size_before != 0 && span->before().is_free) {
    Unlist(span->before());
    span->before().size += span->size;
    span = &span->before();
  }
  span->after().size_before = span->size;
  span->MarkResident(from, to);
  List(*span);
  return releasable_;
}

void Spans::Release(size_t keep, size_t most) {
  // The lock is dropped between spans, so that a long run holds nobody up.
  for (size_t released = 0; released < most;) {
    const MutexLock lock(mutex_);
    if (releasable_ <= keep) return;
    Span& span = *oldest_;
    released += span.releasable();
    Unlist(span);
    if (span.is_whole_region()) {
      UnmapPages(span.start() - (kCacheLine - kHeaderSize), span.size + kCacheLine);
      continue;
    }
    ReleasePages(span.resident_start, span.resident_end - span.resident_start);
    span.resident_start = span.resident_end = nullptr;
    List(span);
  }
}

size_t Spans::BinOf(size_t size) {
  const size_t lines = size / kCacheLine;
  const int shift = std::max(63 - std::countl_zero(lines) - kBinsInDoublingLog, 0);
  return (static_cast<size_t>(shift) << kBinsInDoublingLog) + (lines >> shift);
}

Spans::Span& Spans::MapRegion(size_t size) const {
  const size_t bytes = RoundUp(std::max(size + kCacheLine, region_size_), PageSize());
  char* const region = MapPages(bytes, PageSize());
  AllowHugePages(region, bytes, false);
  // Each header ends where a line begins.
  Span& span = *new (region + kCacheLine - kHeaderSize) Span{.size = bytes - kCacheLine};
  span.after().size_before = span.size;
  return span;
}

void Spans::List(Span& span) {
  span.is_free = true;
  (span.resident_start != span.resident_end ? resident_ : released_).Add(span);
  const size_t releasable = span.releasable();
  if (releasable == 0) return;
  releasable_ += releasable;
  span.older = std::exchange(newest_, &span);
  span.newer = nullptr;
  (span.older != nullptr ? span.older->newer : oldest_) = &span;
}

void Spans::Unlist(Span& span) {
  (span.resident_start != span.resident_end ? resident_ : released_).Remove(span);
  const size_t releasable = span.releasable();
  if (releasable == 0) return;
  releasable_ -= releasable;
  (span.older != nullptr ? span.older->newer : oldest_) = span.newer;
  (span.newer != nullptr ? span.newer->older : newest_) = span.older;
}

void Spans::Bins::Add(Span& span) {
  const size_t bin = BinOf(span.size);
  span.previous_in_bin = nullptr;
  span.next_in_bin = std::exchange(heads[bin], &span);
  if (span.next_in_bin != nullptr) span.next_in_bin->previous_in_bin = &span;
  used[bin / 64] |= uint64_t{1} << (bin % 64);
}

void Spans::Bins::Remove(Span& span) {
  const size_t bin = BinOf(span.size);
  (span.previous_in_bin != nullptr ? span.previous_in_bin->next_in_bin : heads[bin]) =
      span.next_in_bin;
  if (span.next_in_bin != nullptr) span.next_in_bin->previous_in_bin = span.previous_in_bin;
  if (heads[bin] == nullptr) used[bin / 64] &= ~(uint64_t{1} << (bin % 64));
}

Spans::Span* Spans::Bins::Find(size_t size) const {
  const size_t own = BinOf(size);
  Span* span = heads[own];
  for (int tries = 0; span != nullptr && tries < kTriesInOwnBin; ++tries) {
    if (span->size >= size) return span;
    span = span->next_in_bin;
  }
  uint64_t larger = ~uint64_t{0} << ((own + 1) % 64);
  for (size_t word = (own + 1) / 64; word < used.size(); ++word, larger = ~uint64_t{0}) {
    if (const uint64_t bins = used[word] & larger) return heads[word * 64 + std::countr_zero(bins)];
  }
  return nullptr;
}

}  // namespace pannier
