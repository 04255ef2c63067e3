#include "engine/alloc/allocator.h"

#include <algorithm>
#include <array>
#include <new>
#include <span>

#include "engine/alloc/pages.h"

namespace pannier {
namespace {

// Each size class in use leaves a slab part empty: some megabytes in all.
constexpr uint64_t kLeastBudgetForSlabs = 32 << 20;
// The bins alone take some kilobytes.
constexpr uint64_t kLeastBudgetForSpans = 1 << 20;

// Empty slabs and free slots may each take this part of the budget, but no less than the classes
// leave free by chance.
constexpr uint64_t kSlabSlacksInBudget = 256;
constexpr uint64_t kLeastSlabSlack = 1 << 20;
// Free spans may take more, since the system has to clear each page that it supplies again. A small
// cache gets up to twice that part, so that a few large values fit into it.
constexpr uint64_t kSpanSlacksInBudget = 48;
constexpr uint64_t kLeastSpanSlack = 2 << 20;
// Free spans are given back even while nothing grows, once they take this part of the budget. The
// host's allocator may be growing meanwhile.
constexpr uint64_t kIdleLimitsInBudget = 4;

// Free slots and gaps may take this much beside the budget.
constexpr uint64_t kAllowedOverheadsInBudget = 20;
constexpr uint64_t kLeastAllowedOverhead = 4 << 20;

constexpr size_t kMostSlotsInRefill = 8;
constexpr size_t kMostBytesInRefill = 2048;

Slabs::Kind KindOf(Extent extent) { return {SizeClassOf(extent.size), extent.movable()}; }

size_t SlotCharge(Extent extent) { return kClassTable[SizeClassOf(extent.size)].charge; }

// One table serves all caches. Both allocators round to whole granules.
template <size_t (*kChargeOf)(Extent)>
const uint16_t* SmallCharges() {
  static const auto kCharges = [] {
    std::array<uint16_t, GranulesIn(kLargestSlot) + 1> charges{};
    for (size_t i = 0; i < charges.size(); ++i) {
      charges[i] = static_cast<uint16_t>(kChargeOf({std::max<size_t>(i, 1) * kSlotGranule}));
    }
    return charges;
  }();
  return kCharges.data();
}

}  // namespace

Allocator::Allocator(uint64_t budget)
    : slabs_(budget >= kLeastBudgetForSlabs ? std::make_unique<Slabs>(budget) : nullptr),
      spans_(budget >= kLeastBudgetForSpans ? std::make_unique<Spans>(budget) : nullptr),
      staging_(slabs_ == nullptr && spans_ != nullptr ? std::make_unique<StagingArea>(budget)
                                                      : nullptr),
      small_charges_(slabs_ != nullptr ? SmallCharges<SlotCharge>()
                                       : SmallCharges<host::Charge>()) {
  Resize(budget);
}

size_t Allocator::WorkOutCharge(Extent extent) const {
  if (InSlabs(extent)) return SlotCharge(extent);
  return InSpans(extent) ? Spans::Charge(extent.size) : host::Charge(extent);
}

size_t Allocator::RoundUpLines(size_t lines) const {
  const auto charge = [&](size_t count) {
    return Charge({count * kCacheLine, Extent::kLineAligned});
  };
  const size_t least = charge(lines);
  while (charge(lines + 1) == least) ++lines;
  return lines;
}

void* Allocator::AllocateAnew(Extent extent, ThreadCache* cache) const try {
  return AllocateFromPages(extent, cache);
} catch (const std::bad_alloc&) {
  if (slabs_ != nullptr) slabs_->pool().StartUnmapping();
  spans_->StartUnmapping();
  Purge();
  return AllocateFromPages(extent, cache);
}

void* Allocator::AllocateFromPages(Extent extent, ThreadCache* cache) const {
  if (InSlabs(extent)) {
    void* const memory = AllocateSlots(KindOf(extent), Cacheable(extent) ? cache : nullptr);
    Unpoison(memory, extent.size);
    return memory;
  }
  size_t grown = 0;
  void* const memory = spans_->Allocate(extent.size, grown);
  if (grown != 0) Release(/*keep_slack=*/true, 2 * grown);
  return memory;
}

void Allocator::FreeAtOnce(void* memory, Extent extent) const {
  if (InSlabs(extent)) {
    Poison(memory, extent.size);
    slabs_->Free(KindOf(extent), {&memory, 1});
  } else {
    spans_->Free(memory, span_slack_.load(), most_idle_spans_.load());
  }
}

void Allocator::Thin(ThreadCache& cache) const {
  while (cache.overfull()) FlushClass(cache, cache.NextClass());
}

void Allocator::Flush(ThreadCache& cache) const {
  while (!cache.empty()) FlushClass(cache, cache.NextClass());
}

uint64_t Allocator::ExcessOverhead() const {
  const uint64_t overhead =
      (slabs_ != nullptr ? slabs_->Overhead() : 0) + (spans_ != nullptr ? spans_->GapBytes() : 0);
  return overhead - std::min(overhead, allowed_overhead_.load());
}

void Allocator::Resize(uint64_t budget) const {
  slab_slack_.store(std::max(budget / kSlabSlacksInBudget, kLeastSlabSlack));
  if (slabs_ != nullptr) slabs_->pool().SetIdleLimit(slab_slack_.load());
  allowed_overhead_.store(std::max(budget / kAllowedOverheadsInBudget, kLeastAllowedOverhead));
  const uint64_t slack = budget / kSpanSlacksInBudget;
  span_slack_.store(std::clamp(kLeastSpanSlack, slack, 2 * slack));
  most_idle_spans_.store(budget / kIdleLimitsInBudget);
}

size_t Allocator::FixedCharge() const {
  return (slabs_ != nullptr ? slabs_->FixedCharge() : 0) +
         (spans_ != nullptr ? spans_->FixedCharge() : 0) +
         (staging_ != nullptr ? host::Charge({sizeof(StagingArea)}) : 0);
}

void Allocator::LockAll() const {
  if (slabs_ != nullptr) slabs_->LockAll();
  if (spans_ != nullptr) spans_->LockAll();
  if (staging_ != nullptr) staging_->mutex().Lock();
}

void Allocator::UnlockAll() const {
  if (staging_ != nullptr) staging_->mutex().Unlock();
  if (spans_ != nullptr) spans_->UnlockAll();
  if (slabs_ != nullptr) slabs_->UnlockAll();
}

// Returns one slot, and puts a few more into the thread cache.
void* Allocator::AllocateSlots(Slabs::Kind kind, ThreadCache* cache) const {
  std::array<void*, kMostSlotsInRefill> slots{};
  const size_t few = kMostBytesInRefill / kClassTable[kind.size_class].slot_size;
  const size_t wanted = cache != nullptr ? std::clamp<size_t>(few, 1, slots.size()) : 1;
  size_t grown = 0;
  size_t count = slabs_->Allocate(kind, std::span(slots).first(wanted), grown);
  while (count > 1) cache->Push(kind.size_class, slots[--count]);
  if (grown != 0) Release(/*keep_slack=*/true, 2 * grown);
  return slots[0];
}

void Allocator::FlushClass(ThreadCache& cache, size_t size_class) const {
  while (cache.Has(size_class)) {
    std::array<void*, 4 * kMostSlotsInRefill> slots;
    size_t count = 0;
    while (count < slots.size() && cache.Has(size_class)) {
      slots[count++] = cache.Pop(size_class);
    }
    slabs_->Free({size_class, true}, std::span(slots).first(count));
  }
}

void Allocator::Release(bool keep_slack, size_t most) const {
  if (slabs_ != nullptr) slabs_->pool().Release(keep_slack ? slab_slack_.load() : 0, most);
  if (spans_ != nullptr) spans_->Release(keep_slack ? span_slack_.load() : 0, most);
}

}  // namespace pannier
