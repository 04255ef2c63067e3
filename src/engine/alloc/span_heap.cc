#include "engine/alloc/span_heap.h"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <new>
#include <utility>

#include "engine/alloc/pages.h"
#include "engine/alloc/size_classes.h"

namespace pannier {
namespace {

static_assert(sizeof(Span) <= kCacheLine && offsetof(Span, previous_in_bin) == Span::kHeaderSize);

// A request tries this many spans of its own bin, which may be too small, before a larger bin.
constexpr int kTriesInOwnBin = 4;

// What is left of a gap when it is too small for any block. It is not worth a system call, and
// waits to merge with the block beside it.
bool IsSliver(const Span& span) { return span.size <= kLargestSlot; }

bool IsQueued(Span& span) {
  return span.state == Span::kIdle && (!IsSliver(span) || span.is_whole_region());
}

// Of a span that is not queued. One that is released still shares a page with its neighbours.
size_t ResidentIn(const Span& span) {
  return IsSliver(span) ? span.size : std::min<size_t>(span.size, PageSize());
}

// Only its header may be written, since the region ends there.
void EndRegion(char* end, size_t size_before) {
  Unpoison(end - Span::kHeaderSize, Span::kHeaderSize);
  Span& last = Span::Of(end);
  last.size_before = size_before;
  last.size = 0;
  last.state = Span::kInUse;
}

size_t PastPageStart(const char* address) {
  return reinterpret_cast<uintptr_t>(address) % PageSize();
}

}  // namespace

Span& Span::Fill(std::span<char> region, uint8_t arena) {
  const size_t size = region.size() - kCacheLine;
  EndRegion(region.data() + region.size(), size);
  return *new (region.data() + kBeforeFirst) Span{.size = size, .arena = arena};
}

Span* SpanHeap::TakeReleased(size_t size) {
  Span* const span = released_.Find(size);
  if (span != nullptr) Unlist(*span);
  return span;
}

//           the span
//   ... | stub | end | whole pages | unused | stub | next ...
//                    from          to
//
// Either stub may have no size. On the left, the span's own header then becomes the region's end.
std::span<char> SpanHeap::CutOutPages(Span& span) {
  Span& next = span.after();
  const bool is_first = span.size_before == 0;
  const bool is_last = next.size == 0;
  char* from = span.start() - Span::kBeforeFirst;
  char* to = next.block();
  if (!is_first) from = span.block() + (PageSize() - PastPageStart(span.block())) % PageSize();
  if (!is_last) to -= kCacheLine + PastPageStart(to - kCacheLine);
  if (from >= to) {
    Give(span, Span::kReleased);
    return {};
  }
  if (!is_last) {
    next.size_before = next.start() - (to + Span::kBeforeFirst);
    if (next.size_before != 0) {
      Unpoison(to, Span::kBeforeFirst + sizeof(Span));
      Give(*new (to + Span::kBeforeFirst) Span{.size = next.size_before, .arena = span.arena},
           Span::kReleased);
    }
  }
  if (!is_first) {
    span.size = from - span.block();
    if (span.size != 0) {
      EndRegion(from, span.size);
      Give(span, Span::kReleased);
    }
  }
  return {from, to};
}

Span* SpanHeap::Take(size_t size, Span::State state) {
  Span* const span = BinsFor(state).Find(size);
  if (span == nullptr) return nullptr;
  Unlist(*span);
  return &Cut(*span, size, state);
}

Span& SpanHeap::Cut(Span& span, size_t size, Span::State state, bool is_oldest) {
  Unpoison(&span, std::min<size_t>(size + kCacheLine, span.size));
  if (span.size > size) {
    Span& rest = *new (span.start() + size)
                     Span{.size_before = size, .size = span.size - size, .arena = span.arena};
    rest.after().size_before = rest.size;
    span.size = size;
    Give(rest, state, is_oldest);
  }
  return span;
}

Span* SpanHeap::TakeOldest(size_t most) {
  Span* const span = oldest_;
  if (span == nullptr) return nullptr;
  Unlist(*span);
  const size_t size = RoundUp(std::min<size_t>(most, span->size), kCacheLine);
  return size < span->size / 2 ? &Cut(*span, size, Span::kIdle, /*is_oldest=*/true) : span;
}

Span& SpanHeap::Give(Span& span, Span::State state, bool is_oldest) {
  Span& whole = Merge(span, state);
  List(whole, state, is_oldest);
  return whole;
}

Span& SpanHeap::Merge(Span& span, Span::State state) {
  Span* whole = &span;
  const auto absorb = [&](Span& other) {
    // A released sliver has lost a page at most.
    if (other.state != state && !(other.state == Span::kReleased && IsSliver(other))) return false;
    Unlist(other);
    const size_t size = whole->size + other.size;
    whole = std::min(whole, &other);
    whole->size = size;
    whole->after().size_before = size;
    return true;
  };
  while (absorb(whole->after()) || (whole->size_before != 0 && absorb(whole->before()))) {
  }
  return *whole;
}

void SpanHeap::List(Span& span, Span::State state, bool is_oldest) {
  span.state = state;
  BinsFor(state).Add(span);
  if (!IsQueued(span)) return gap_bytes_.Bump(ResidentIn(span));
  idle_bytes_.Bump(span.size);
  span.older = is_oldest ? nullptr : newest_;
  span.newer = is_oldest ? oldest_ : nullptr;
  (span.older != nullptr ? span.older->newer : oldest_) = &span;
  (span.newer != nullptr ? span.newer->older : newest_) = &span;
}

void SpanHeap::Unlist(Span& span) {
  BinsFor(span.state).Remove(span);
  if (IsQueued(span)) {
    idle_bytes_.store(idle_bytes() - span.size);
    (span.older != nullptr ? span.older->newer : oldest_) = span.newer;
    (span.newer != nullptr ? span.newer->older : newest_) = span.older;
  } else {
    gap_bytes_.store(gap_bytes() - ResidentIn(span));
  }
  span.state = Span::kInUse;
}

size_t SpanHeap::BinOf(size_t size) {
  const size_t lines = size / kCacheLine;
  const int shift = std::max(63 - std::countl_zero(lines) - kBinsInDoublingLog, 0);
  return (static_cast<size_t>(shift) << kBinsInDoublingLog) + (lines >> shift);
}

void SpanHeap::Bins::Add(Span& span) {
  const size_t bin = BinOf(span.size);
  span.previous_in_bin = nullptr;
  span.next_in_bin = std::exchange(heads[bin], &span);
  if (span.next_in_bin != nullptr) span.next_in_bin->previous_in_bin = &span;
  used[bin / 64] |= uint64_t{1} << (bin % 64);
}

void SpanHeap::Bins::Remove(Span& span) {
  const size_t bin = BinOf(span.size);
  (span.previous_in_bin != nullptr ? span.previous_in_bin->next_in_bin : heads[bin]) =
      span.next_in_bin;
  if (span.next_in_bin != nullptr) span.next_in_bin->previous_in_bin = span.previous_in_bin;
  if (heads[bin] == nullptr) used[bin / 64] &= ~(uint64_t{1} << (bin % 64));
}

Span* SpanHeap::Bins::Find(size_t size) const {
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
