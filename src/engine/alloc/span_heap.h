#ifndef PANNIER_ENGINE_ALLOC_SPAN_HEAP_H_
#define PANNIER_ENGINE_ALLOC_SPAN_HEAP_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "base/prefetch.h"
#include "base/relaxed.h"

namespace pannier {

// The start of a block or of free memory. A region of address space is a run of these, which ends
// in one that has no size and is always in use.
struct Span {
  // A free span is idle while its pages are resident, and released once the system has them back.
  enum State : uint8_t { kInUse, kIdle, kReleased };

  // A block's own bytes begin behind `arena`, where a cache line does.
  static constexpr size_t kHeaderSize = 16;
  static constexpr size_t kBeforeFirst = kCacheLine - kHeaderSize;  // In a region.

  // The one span of a new region, which is in no bin.
  static Span& Fill(std::span<char> region, uint8_t arena);

  static Span& Of(void* block) {
    return *reinterpret_cast<Span*>(static_cast<char*>(block) - kHeaderSize);
  }
  char* start() { return reinterpret_cast<char*>(this); }
  char* block() { return start() + kHeaderSize; }
  Span& after() { return *reinterpret_cast<Span*>(start() + size); }
  Span& before() { return *reinterpret_cast<Span*>(start() - size_before); }
  bool is_whole_region() { return size_before == 0 && after().size == 0; }

  size_t size_before = 0;  // Zero for a region's first.
  size_t size : 48 = 0;
  State state : 8 = kInUse;
  uint8_t arena = 0;

  Span* previous_in_bin = nullptr;
  Span* next_in_bin = nullptr;
  Span* older = nullptr;
  Span* newer = nullptr;
};

// Free spans in bins by size, after Masmano and others, "TLSF: a New Dynamic Memory Allocator for
// Real-Time Systems". Neighbours in the same state merge. It takes no lock and makes no system
// call.
class SpanHeap {
 public:
  // Cuts `size` bytes from a span in that state, or returns null.
  Span* Take(size_t size, Span::State state);
  // The same from a span that is in no bin.
  Span& Cut(Span& span, size_t size, Span::State state, bool is_oldest = false);
  // A whole released span of at least `size`, or null.
  Span* TakeReleased(size_t size);
  // Takes up to about `most` bytes that have been idle longest, or returns null.
  Span* TakeOldest(size_t most);

  // Makes the span free, and returns what it has become part of. `is_oldest` is for TakeOldest.
  Span& Give(Span& span, Span::State state, bool is_oldest = false);
  // Adds to a span that is in no bin the neighbours that Give would.
  Span& Merge(Span& span, Span::State state);
  // Takes the whole pages of such a span out of its region, for the caller to unmap. What lies on
  // either side becomes a region of its own, and what is left of the span counts as released.
  std::span<char> CutOutPages(Span& span);

  // Any thread may ask these: what TakeOldest has to give, and about what stays resident of the
  // rest.
  size_t idle_bytes() const { return idle_bytes_.load(); }
  size_t gap_bytes() const { return gap_bytes_.load(); }

 private:
  static constexpr int kBinsInDoublingLog = 3;
  static constexpr size_t kBinCount = 36 << kBinsInDoublingLog;  // Up to terabytes.

  struct Bins {
    void Add(Span& span);
    void Remove(Span& span);
    Span* Find(size_t size) const;

    std::array<uint64_t, (kBinCount + 63) / 64> used{};
    std::array<Span*, kBinCount> heads{};
  };

  static size_t BinOf(size_t size);
  Bins& BinsFor(Span::State state) { return state == Span::kIdle ? idle_ : released_; }
  void List(Span& span, Span::State state, bool is_oldest);
  void Unlist(Span& span);

  Relaxed<size_t> idle_bytes_;
  Relaxed<size_t> gap_bytes_;
  Span* oldest_ = nullptr;
  Span* newest_ = nullptr;
  Bins idle_;
  Bins released_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_SPAN_HEAP_H_
