#ifndef PANNIER_ENGINE_ALLOC_ALLOCATOR_H_
#define PANNIER_ENGINE_ALLOC_ALLOCATOR_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "engine/alloc/extent.h"
#include "engine/alloc/host_allocator.h"
#include "engine/alloc/slabs.h"
#include "engine/alloc/spans.h"

namespace pannier {

// A few free slots that one thread keeps at hand, so that most of its entries take no lock.
struct Stash {
  struct Slot {
    Slot* next;
  };

  uint32_t slots = 0;
  uint32_t bytes = 0;
  size_t next_to_flush = 0;
  std::array<Slot*, kSizeClasses> lists{};
};

// Where a cache's memory comes from. Any thread may call it.
//
// Counting bytes does not bound resident memory: a general allocator cannot move a survivor off a
// page, and may not hand one thread's freed memory to another. So large blocks come from Spans, and
// small ones from Slabs. A cache too small for those to pay uses the host's allocator instead.
//
// Free memory stays resident for reuse. But whenever either part takes more from the system, both
// give back what they hold idle beyond a small slack, so the process grows only with the contents.
class Allocator {
 public:
  explicit Allocator(uint64_t budget);

  // The memory that an allocation really takes, with rounding and headers.
  size_t Charge(Extent extent) const {
    if (InSlabs(extent)) return kClassTable[SizeClassOf(extent.size)].charge;
    return InSpans(extent) ? Spans::Charge(extent.size) : host::Charge(extent);
  }

  // A stash is optional, and one thread at a time may use it. Allocate throws std::bad_alloc.
  void* Allocate(Extent extent, Stash* stash = nullptr) const;
  void Free(void* memory, Extent extent, Stash* stash = nullptr) const;

  bool has_stashes() const { return slabs_ != nullptr; }
  void Flush(Stash& stash) const;

  // Whether the cache should go round its entries and move those that ShouldMove names.
  bool fragmented() const { return slabs_ != nullptr && slabs_->waste() > slack_.load(); }
  bool ShouldMove(const void* memory, Extent extent) const {
    return extent.kind == Extent::kMovable && InSlabs(extent) &&
           slabs_->ShouldMove(SizeClassOf(extent.size), memory);
  }

  // Gives the system all free memory, or all beyond the slack.
  void Purge() const { Release(0, SIZE_MAX); }
  void Trim() const { Release(slack_.load(), SIZE_MAX); }

  void Resize(uint64_t budget) const;

  // What the allocator itself takes.
  size_t FixedCharge() const;

  void LockAll() const ABSL_NO_THREAD_SAFETY_ANALYSIS;
  void UnlockAll() const ABSL_NO_THREAD_SAFETY_ANALYSIS;

 private:
  bool InSlabs(Extent extent) const { return extent.size <= kLargestSlot && slabs_ != nullptr; }
  bool InSpans(Extent extent) const { return extent.size > kLargestSlot && spans_ != nullptr; }

  void* AllocateSlots(Slabs::Kind kind, Stash* stash) const;
  void FlushClass(Stash& stash, size_t size_class) const;
  void Release(size_t keep, size_t most) const;

  const std::unique_ptr<Slabs> slabs_;
  const std::unique_ptr<Spans> spans_;
  mutable Relaxed<uint64_t> slack_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_ALLOCATOR_H_
