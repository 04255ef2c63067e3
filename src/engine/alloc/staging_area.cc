#include "engine/alloc/staging_area.h"

#include <algorithm>
#include <new>
#include <utility>

#include "engine/alloc/pages.h"
#include "engine/alloc/size_classes.h"

namespace pannier {
namespace {

constexpr size_t kChunkSize = kSlabSize;

// Moving every entry twice is worth it once the budget has fallen by one part in this many.
constexpr uint64_t kPartsInBudget = 4;

size_t& BlocksInChunkOf(const void* block) {
  return *AddressIn<size_t>(WordOf(block), ~(kChunkSize - 1));
}

}  // namespace

StagingArea::~StagingArea() {
  if (size_ != 0) DiscardPages(start_, size_);
}

bool StagingArea::Prepare(uint64_t budget) try {
  const MutexLock lock(mutex_);
  highest_budget_ = std::max(highest_budget_, budget);
  if (budget > highest_budget_ - highest_budget_ / kPartsInBudget) return false;
  const uint64_t room = RoundUp(std::exchange(highest_budget_, budget), kChunkSize);
  if (!CanReleasePages()) return false;
  if (size_ != 0) return true;
  start_ = MapPages(room, kChunkSize);
  size_.store(room, std::memory_order_release);
  return ForbidHugePages(start_, room);
} catch (const std::bad_alloc&) {
  return false;
}

void* StagingArea::Allocate(size_t size) {
  size = RoundUp(size, kSlotGranule);
  const MutexLock lock(mutex_);
  if (used_ % kChunkSize == 0 || used_ % kChunkSize + size > kChunkSize) {
    if (RoundUp(used_, kChunkSize) == size_) return nullptr;
    used_ = RoundUp(used_, kChunkSize) + sizeof(size_t);
  }
  char* const block = start_ + std::exchange(used_, used_ + size);
  ++BlocksInChunkOf(block);
  ++blocks_;
  return block;
}

void StagingArea::Free(void* block) {
  const MutexLock lock(mutex_);
  size_t& in_chunk = BlocksInChunkOf(block);
  if (--blocks_ == 0) used_ = 0;
  // If the process has locked its memory meanwhile, the chunk stays for the next time.
  if (--in_chunk == 0)
    static_cast<void>(ReleasePages(reinterpret_cast<char*>(&in_chunk), kChunkSize));
}

}  // namespace pannier
