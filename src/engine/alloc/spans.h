#ifndef PANNIER_ENGINE_ALLOC_SPANS_H_
#define PANNIER_ENGINE_ALLOC_SPANS_H_

#include <array>
#include <cstddef>
#include <cstdint>

#include "engine/alloc/pages.h"
#include "engine/support/mutex.h"

namespace pannier {

// Large blocks, cut to the cache line from regions of address space. Any thread may call it.
//
// Free neighbours merge, and free spans lie in bins by size (Masmano and others, "TLSF: a New
// Dynamic Memory Allocator for Real-Time Systems"). Gaps between blocks are no lasting waste,
// because each span knows which of its pages may be resident, and the longest unused go back to the
// system.
class Spans {
 public:
  explicit Spans(uint64_t budget);
  Spans(const Spans&) = delete;
  Spans& operator=(const Spans&) = delete;
  // Everything must have been freed.
  ~Spans() { Release(0, SIZE_MAX); }

  static size_t Charge(size_t size) { return RoundUp(size + kHeaderSize, kCacheLine); }

  // Aligned to a cache line. Adds to `grown` about what this adds to resident memory. Throws
  // std::bad_alloc.
  void* Allocate(size_t size, size_t& grown);
  // Returns how much free memory may now be resident.
  size_t Free(void* memory);

  // Gives the system up to about `most` bytes of free memory, beyond the latest `keep`.
  void Release(size_t keep, size_t most);

  Mutex& mutex() { return mutex_; }

 private:
  struct Span;

  static constexpr size_t kHeaderSize = 16;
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
  Span& MapRegion(size_t size) const;
  void List(Span& span) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Unlist(Span& span) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const size_t region_size_;
  Mutex mutex_;
  // Resident spans serve first, which spares page faults.
  Bins resident_ ABSL_GUARDED_BY(mutex_);
  Bins released_ ABSL_GUARDED_BY(mutex_);
  // The spans that have whole pages to give back, in the order in which they were freed.
  Span* oldest_ ABSL_GUARDED_BY(mutex_) = nullptr;
  Span* newest_ ABSL_GUARDED_BY(mutex_) = nullptr;
  size_t releasable_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_SPANS_H_
