#ifndef PANNIER_ENGINE_ALLOC_SPANS_H_
#define PANNIER_ENGINE_ALLOC_SPANS_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/alloc/pages.h"
#include "engine/alloc/span_heap.h"
#include "engine/support/mutex.h"

namespace pannier {

// Large blocks, cut to the cache line from regions of address space. Any thread may call it.
//
// Each thread prefers one of several arenas, so that threads seldom meet at a lock, and no system
// call is made under one. Of the gaps between blocks, those that have been idle longest go back to
// the system.
//
// They stay mapped, which is quickest. But that keeps their address space, and does not work for
// locked pages. So once the system has refused something, regions are small and gaps are unmapped.
class Spans {
 public:
  explicit Spans(uint64_t budget);
  Spans(const Spans&) = delete;
  Spans& operator=(const Spans&) = delete;
  // Everything must have been freed.
  ~Spans() { Release(0, SIZE_MAX); }

  static size_t Charge(size_t size) { return RoundUp(size + Span::kHeaderSize, kCacheLine); }
  // What it has allocated from the host for itself.
  size_t FixedCharge() const;

  // Aligned to a cache line. Adds to `grown` what this adds to resident memory. Throws
  // std::bad_alloc.
  void* Allocate(size_t size, size_t& grown);
  // `slack` is how much idle memory is kept while the process grows. What is idle beyond
  // `most_idle` goes back at once.
  void Free(void* block, size_t slack, size_t most_idle);

  // The resident memory between blocks that cannot be given back.
  size_t GapBytes() const;

  // Gives the system up to about `most` bytes of idle memory, beyond `keep`.
  void Release(size_t keep, size_t most);

  void StartUnmapping();

  void LockAll() ABSL_NO_THREAD_SAFETY_ANALYSIS;
  void UnlockAll() ABSL_NO_THREAD_SAFETY_ANALYSIS;

 private:
  struct alignas(kCacheLine) Arena {
    size_t idle_bytes() const ABSL_NO_THREAD_SAFETY_ANALYSIS { return heap.idle_bytes(); }
    size_t gap_bytes() const ABSL_NO_THREAD_SAFETY_ANALYSIS { return heap.gap_bytes(); }

    Mutex mutex;
    SpanHeap heap ABSL_GUARDED_BY(mutex);
  };

  size_t IdleBytes() const;
  Span* Take(size_t arena, size_t size, Span::State state);
  Span& TakeFromNewRegion(size_t arena, size_t size);
  size_t ReleaseOldest(Arena& arena, size_t most);
  bool Unmap(Arena& arena, std::span<char> pages);

  std::vector<Arena> arenas_;
  const size_t region_size_;
  Relaxed<bool> unmaps_;
  Relaxed<bool> stuck_;  // The system would not even unmap the last idle span.
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_SPANS_H_
