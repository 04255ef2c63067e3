#ifndef PANNIER_ENGINE_ALLOC_ALLOCATOR_H_
#define PANNIER_ENGINE_ALLOC_ALLOCATOR_H_

#include <cstddef>
#include <cstdint>
#include <memory>

#include "engine/alloc/extent.h"
#include "engine/alloc/host_allocator.h"
#include "engine/alloc/slabs.h"
#include "engine/alloc/spans.h"
#include "engine/alloc/staging_area.h"
#include "engine/alloc/thread_cache.h"

namespace pannier {

// Where a cache's memory comes from. Any thread may call it.
//
// Counting bytes does not bound resident memory: a general allocator cannot move a survivor off a
// page, and may not hand one thread's freed memory to another. So large blocks come from Spans, and
// small ones from Slabs. A cache too small for those to pay uses the host's allocator instead.
//
// Free memory stays resident for reuse. But whenever either part takes more from the system, both
// give back what they hold idle beyond a small slack, so the process grows only with the contents.
// Where the system refuses more, both give back all that they hold idle, address space included.
class Allocator {
 public:
  explicit Allocator(uint64_t budget);

  // The memory that an allocation really takes, with rounding and headers.
  size_t Charge(Extent extent) const {
    if (extent.size <= kLargestSlot && !extent.line_aligned()) [[likely]] {
      return small_charges_[GranulesIn(extent.size)];
    }
    return WorkOutCharge(extent);
  }

  // The most whole cache lines that take no more memory than `lines` do.
  size_t RoundUpLines(size_t lines) const;

  // A thread cache is optional, and one thread at a time may use it. Allocate throws
  // std::bad_alloc.
  void* Allocate(Extent extent, ThreadCache* cache = nullptr) const {
    if (InHost(extent)) return host::Allocate(extent);
    if (cache == nullptr || !Cacheable(extent) || !cache->Has(SizeClassOf(extent.size))) {
      return AllocateAnew(extent, cache);
    }
    void* const memory = cache->Pop(SizeClassOf(extent.size));
    Unpoison(memory, extent.size);
    return memory;
  }
  void Free(void* memory, Extent extent, ThreadCache* cache = nullptr) const {
    if (InHost(extent)) {
      return staging_ != nullptr && staging_->Holds(memory) ? staging_->Free(memory)
                                                            : host::Free(memory);
    }
    // A thread cache would put the slots of closed slabs back into use.
    if (cache == nullptr || !Cacheable(extent) || slabs_->MayBeClosed(memory)) {
      return FreeAtOnce(memory, extent);
    }
    Poison(memory, extent.size);
    cache->Push(SizeClassOf(extent.size), memory);
    if (cache->overfull()) Thin(*cache);
  }

  bool has_thread_caches() const { return slabs_ != nullptr; }
  void Flush(ThreadCache& cache) const;

  // While it is fragmented, the cache should close slabs, go round its entries, and move those that
  // ShouldMove names. MayMove rules most out by their addresses alone.
  bool fragmented() const { return waste() > slab_slack_.load(); }
  uint64_t waste() const { return slabs_ != nullptr ? slabs_->waste() : 0; }
  // The waste, in multiples of what is tolerated.
  float fragmentation() const {
    return static_cast<float>(waste()) / static_cast<float>(slab_slack_.load());
  }
  bool CloseSomeSlabs() const { return slabs_->CloseSome(); }
  bool MayMove(const void* memory) const { return slabs_->MayBeClosed(memory); }
  bool ShouldMove(const void* memory, Extent extent) const {
    return Cacheable(extent) && slabs_->IsClosed(SizeClassOf(extent.size), memory);
  }

  // Resident memory that holds nothing and cannot be given back, as far as there is too much of it
  // to leave out of the budget.
  uint64_t ExcessOverhead() const;

  // Gives the system all free memory, or all beyond the slack.
  void Purge() const { Release(/*keep_slack=*/false, SIZE_MAX); }
  void Trim() const { Release(/*keep_slack=*/true, SIZE_MAX); }

  void Resize(uint64_t budget) const;

  // Null unless small blocks come from the host, and large ones do not.
  StagingArea* staging() const { return staging_.get(); }

  // What the allocator itself takes.
  size_t FixedCharge() const;

  void LockAll() const ABSL_NO_THREAD_SAFETY_ANALYSIS;
  void UnlockAll() const ABSL_NO_THREAD_SAFETY_ANALYSIS;

 private:
  bool InSlabs(Extent extent) const { return extent.size <= kLargestSlot && slabs_ != nullptr; }
  bool InSpans(Extent extent) const { return extent.size > kLargestSlot && spans_ != nullptr; }
  bool InHost(Extent extent) const { return !InSlabs(extent) && !InSpans(extent); }

  bool Cacheable(Extent extent) const { return extent.movable() && InSlabs(extent); }

  size_t WorkOutCharge(Extent extent) const;
  void* AllocateAnew(Extent extent, ThreadCache* cache) const;
  void* AllocateFromPages(Extent extent, ThreadCache* cache) const;
  void FreeAtOnce(void* memory, Extent extent) const;
  void Thin(ThreadCache& cache) const;
  void* AllocateSlots(Slabs::Kind kind, ThreadCache* cache) const;
  void FlushClass(ThreadCache& cache, size_t size_class) const;
  void Release(bool keep_slack, size_t most) const;

  const std::unique_ptr<Slabs> slabs_;
  const std::unique_ptr<Spans> spans_;
  const std::unique_ptr<StagingArea> staging_;
  const uint16_t* const small_charges_;  // By size in granules.
  mutable Relaxed<uint64_t> slab_slack_;
  mutable Relaxed<uint64_t> span_slack_;
  mutable Relaxed<uint64_t> most_idle_spans_;
  mutable Relaxed<uint64_t> allowed_overhead_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_ALLOCATOR_H_
