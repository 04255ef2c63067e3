#include "engine/alloc/allocator.h"

#include <algorithm>
#include <new>
#include <span>

#include "engine/alloc/pages.h"

namespace pannier {
namespace {

// Each size class in use leaves a slab part empty: some megabytes in all.
constexpr uint64_t kLeastBudgetForSlabs = 32 << 20;
// The bins alone take some kilobytes.
constexpr uint64_t kLeastBudgetForSpans = 1 << 20;

// Empty slabs, free spans and free slots may each take this part of the budget.
constexpr uint64_t kSlacksInBudget = 48;
// Free spans are given back even while nothing grows, once they come to this many slacks. The
// host's allocator may be growing meanwhile.
constexpr uint64_t kMostIdleSlacks = 12;

// Room for a batch of evictions, and little beside the least budget.
constexpr uint32_t kMostStashedSlots = 256;
constexpr uint32_t kMostStashedBytes = 96 << 10;
constexpr size_t kMostSlotsInRefill = 8;
constexpr size_t kMostBytesInRefill = 2048;

Slabs::Kind KindOf(Extent extent) {
  return {SizeClassOf(extent.size), extent.kind == Extent::kMovable};
}

void Push(Stash& stash, size_t size_class, void* memory) {
  Unpoison(memory, sizeof(Stash::Slot));
  stash.lists[size_class] = new (memory) Stash::Slot{stash.lists[size_class]};
  ++stash.slots;
  stash.bytes += kClassTable[size_class].slot_size;
}

void* Pop(Stash& stash, size_t size_class) {
  Stash::Slot* const slot = stash.lists[size_class];
  stash.lists[size_class] = slot->next;
  --stash.slots;
  stash.bytes -= kClassTable[size_class].slot_size;
  return slot;
}

}  // namespace

Allocator::Allocator(uint64_t budget)
    : slabs_(budget >= kLeastBudgetForSlabs ? std::make_unique<Slabs>(budget) : nullptr),
      spans_(budget >= kLeastBudgetForSpans ? std::make_unique<Spans>(budget) : nullptr) {
  Resize(budget);
}

void* Allocator::Allocate(Extent extent, Stash* stash) const {
  if (InSlabs(extent)) {
    const Slabs::Kind kind = KindOf(extent);
    if (!kind.movable) stash = nullptr;
    const bool stashed = stash != nullptr && stash->lists[kind.size_class] != nullptr;
    void* const memory = stashed ? Pop(*stash, kind.size_class) : AllocateSlots(kind, stash);
    Unpoison(memory, extent.size);
    return memory;
  }
  if (!InSpans(extent)) return host::Allocate(extent);
  size_t grown = 0;
  void* const memory = spans_->Allocate(extent.size, grown);
  if (grown != 0) Release(slack_.load(), 2 * grown);
  return memory;
}

void Allocator::Free(void* memory, Extent extent, Stash* stash) const {
  if (InSlabs(extent)) {
    const Slabs::Kind kind = KindOf(extent);
    Poison(memory, extent.size);
    // A stash would put the slots of closed slabs back into use.
    if (stash == nullptr || !kind.movable || fragmented()) return slabs_->Free(kind, {&memory, 1});
    Push(*stash, kind.size_class, memory);
    while (stash->slots > kMostStashedSlots || stash->bytes > kMostStashedBytes) {
      stash->next_to_flush = (stash->next_to_flush + 1) % kSizeClasses;
      FlushClass(*stash, stash->next_to_flush);
    }
  } else if (!InSpans(extent)) {
    host::Free(memory, extent);
  } else if (const uint64_t most = kMostIdleSlacks * slack_.load(); spans_->Free(memory) > most) {
    spans_->Release(most, SIZE_MAX);
  }
}

void Allocator::Flush(Stash& stash) const {
  for (size_t size_class = 0; stash.slots != 0; ++size_class) FlushClass(stash, size_class);
}

void Allocator::Resize(uint64_t budget) const { slack_.store(budget / kSlacksInBudget); }

size_t Allocator::FixedCharge() const {
  return (slabs_ != nullptr ? host::Charge({sizeof(Slabs), Extent::kLineAligned}) : 0) +
         (spans_ != nullptr ? host::Charge({sizeof(Spans)}) : 0);
}

void Allocator::LockAll() const {
  if (slabs_ != nullptr) slabs_->LockAll();
  if (spans_ != nullptr) spans_->mutex().Lock();
}

void Allocator::UnlockAll() const {
  if (spans_ != nullptr) spans_->mutex().Unlock();
  if (slabs_ != nullptr) slabs_->UnlockAll();
}

// Returns one slot, and puts a few more into the stash.
void* Allocator::AllocateSlots(Slabs::Kind kind, Stash* stash) const {
  std::array<void*, kMostSlotsInRefill> slots{};
  const size_t few = kMostBytesInRefill / kClassTable[kind.size_class].slot_size;
  const size_t wanted = stash != nullptr ? std::clamp<size_t>(few, 1, slots.size()) : 1;
  size_t grown = 0;
  size_t count = slabs_->Allocate(kind, std::span(slots).first(wanted), grown);
  while (count > 1) Push(*stash, kind.size_class, slots[--count]);
  if (grown != 0) Release(slack_.load(), 2 * grown);
  return slots[0];
}

void Allocator::FlushClass(Stash& stash, size_t size_class) const {
  while (stash.lists[size_class] != nullptr) {
    std::array<void*, 4 * kMostSlotsInRefill> slots;
    size_t count = 0;
    while (count < slots.size() && stash.lists[size_class] != nullptr) {
      slots[count++] = Pop(stash, size_class);
    }
    slabs_->Free({size_class, true}, std::span(slots).first(count));
  }
}

void Allocator::Release(size_t keep, size_t most) const {
  if (slabs_ != nullptr) slabs_->pool().Release(keep, most);
  if (spans_ != nullptr) spans_->Release(keep, most);
}

}  // namespace pannier
