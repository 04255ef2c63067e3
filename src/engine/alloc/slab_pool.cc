#include "engine/alloc/slab_pool.h"

#include <algorithm>
#include <bit>
#include <new>

#include "engine/alloc/pages.h"
#include "engine/alloc/size_classes.h"

namespace pannier {
namespace {

// Chunks that differ in whether they may have huge pages are separate mappings, and the system
// limits the number of those. So a larger cache has larger chunks, up to a point.
constexpr uint64_t kChunksInBudget = 128;
constexpr uint64_t kSmallestChunk = 2 << 20;
constexpr uint64_t kLargestChunk = 256 << 20;

template <typename T>
T TakeLast(std::vector<T>& items) {
  const T last = items.back();
  items.pop_back();
  return last;
}

}  // namespace

SlabPool::SlabPool(uint64_t budget)
    : chunk_size_(
          std::bit_floor(std::clamp(budget / kChunksInBudget, kSmallestChunk, kLargestChunk))),
      huge_page_(HugePageSize() <= chunk_size_ ? HugePageSize() : 0) {}

SlabPool::~SlabPool() {
  if (!unmaps_) {
    for (const Chunk& chunk : chunks_) DiscardPages(chunk.memory, chunk_size_);
    return;
  }
  for (const Slab& slab : resident_) DiscardPages(slab.memory, kSlabSize);
  for (const Slab& slab : released_) DiscardPages(slab.memory, kSlabSize);
}

SlabPool::Slab SlabPool::Take(size_t& grown) {
  const MutexLock lock(mutex_);
  if (!resident_.empty()) return TakeLast(resident_);
  grown += kSlabSize;
  if (!released_.empty()) {
    const Slab slab = TakeLast(released_);
    if (!unmaps_ && --chunks_[slab.chunk].released_slabs == 0 && huge_page_ != 0) {
      AllowHugePages(chunks_[slab.chunk].memory, chunk_size_);
    }
    return slab;
  }
  if (unmaps_) {
    ReserveFor(1);
    char* const memory = MapPages(kSlabSize, kSlabSize);
    ++mapped_slabs_;
    return {memory};
  }
  if (unused_in_last_chunk_ == 0) AddChunk();
  char* const memory = chunks_.back().memory + chunk_size_ - unused_in_last_chunk_;
  unused_in_last_chunk_ -= kSlabSize;
  return {memory, static_cast<uint32_t>(chunks_.size() - 1)};
}

void SlabPool::Give(Slab slab) {
  const MutexLock lock(mutex_);
  resident_.push_back(slab);
  if (resident_.size() * kSlabSize > most_idle_.load()) ReleaseLast();
}

void SlabPool::Release(size_t keep, size_t most) {
  // The lock is dropped between slabs, so that a long run holds nobody up.
  for (size_t released = 0; released < most; released += kSlabSize) {
    const MutexLock lock(mutex_);
    if (resident_.size() * kSlabSize <= keep || !ReleaseLast()) return;
  }
}

void SlabPool::StartUnmapping() {
  const MutexLock lock(mutex_);
  StartUnmappingLocked();
}

size_t SlabPool::UnusedBytes() {
  const MutexLock lock(mutex_);
  return resident_.size() * kSlabSize + (huge_page_ != 0 ? unused_in_last_chunk_ % huge_page_ : 0);
}

// Where the system will not have it, the slab stays ready for use.
bool SlabPool::ReleaseLast() {
  if (!unmaps_) {
    const Slab slab = resident_.back();
    Chunk& chunk = chunks_[slab.chunk];
    if ((chunk.released_slabs++ != 0 || ForbidHugePages(chunk.memory, chunk_size_)) &&
        ReleasePages(slab.memory, kSlabSize)) {
      released_.push_back(TakeLast(resident_));
      return true;
    }
    StartUnmappingLocked();
  }
  return UnmapLast(resident_);
}

bool SlabPool::UnmapLast(std::vector<Slab>& slabs) {
  if (!UnmapPages(slabs.back().memory, kSlabSize)) return false;
  slabs.pop_back();
  --mapped_slabs_;
  return true;
}

void SlabPool::StartUnmappingLocked() {
  unmaps_ = true;
  for (; unused_in_last_chunk_ != 0; unused_in_last_chunk_ -= kSlabSize) {
    released_.push_back({chunks_.back().memory + chunk_size_ - unused_in_last_chunk_});
  }
  while (!released_.empty() && UnmapLast(released_)) {
  }
}

void SlabPool::ReserveFor(size_t more_slabs) {
  resident_.reserve(std::bit_ceil(mapped_slabs_ + more_slabs));
  released_.reserve(std::bit_ceil(mapped_slabs_ + more_slabs));
}

void SlabPool::AddChunk() {
  chunks_.reserve(std::bit_ceil(chunks_.size() + 1));
  ReserveFor(chunk_size_ / kSlabSize);
  char* const memory = MapPages(chunk_size_, std::max(huge_page_, kSlabSize));
  // The very first is of small pages too, so that a cache that is nearly empty stays small.
  const size_t small = huge_page_ == 0 ? chunk_size_ : chunks_.empty() ? huge_page_ : 0;
  if (!ForbidHugePages(memory, small)) {
    DiscardPages(memory, chunk_size_);
    throw std::bad_alloc();
  }
  AllowHugePages(memory + small, chunk_size_ - small);
  chunks_.push_back({memory});
  mapped_slabs_ += chunk_size_ / kSlabSize;
  unused_in_last_chunk_ = chunk_size_;
}

}  // namespace pannier
