#include "engine/alloc/slab_pool.h"

#include <algorithm>
#include <bit>

#include "engine/alloc/pages.h"
#include "engine/alloc/size_classes.h"

namespace pannier {
namespace {

constexpr size_t kHugePage = 2 << 20;

// Chunks that differ in whether they may have huge pages are separate mappings, and the system
// limits the number of those. So a larger cache has larger chunks, up to a point.
constexpr uint64_t kChunksInBudget = 128;
constexpr uint64_t kLargestChunk = 256 << 20;

// Empty slabs may take this part of the budget, which spares most system calls as classes grow and
// shrink by chance.
constexpr uint64_t kIdleLimitsInBudget = 256;
constexpr uint64_t kLeastIdleLimit = 1 << 20;

template <typename T>
T TakeLast(std::vector<T>& items) {
  const T last = items.back();
  items.pop_back();
  return last;
}

}  // namespace

SlabPool::SlabPool(uint64_t budget)
    : chunk_size_(
          std::bit_floor(std::clamp<uint64_t>(budget / kChunksInBudget, kHugePage, kLargestChunk))),
      most_idle_(std::max(budget / kIdleLimitsInBudget, kLeastIdleLimit)) {}

SlabPool::~SlabPool() {
  for (const Chunk& chunk : chunks_) UnmapPages(chunk.memory, chunk_size_);
}

SlabPool::Slab SlabPool::Take(size_t& grown) {
  const MutexLock lock(mutex_);
  if (!resident_.empty()) return TakeLast(resident_);
  grown += kSlabSize;
  if (!released_.empty()) {
    const Slab slab = TakeLast(released_);
    Chunk& chunk = chunks_[slab.chunk];
    if (--chunk.released_slabs == 0) AllowHugePages(chunk.memory, chunk_size_, true);
    return slab;
  }
  if (unused_in_last_chunk_ == 0) AddChunk();
  char* const memory = chunks_.back().memory + chunk_size_ - unused_in_last_chunk_;
  unused_in_last_chunk_ -= kSlabSize;
  return {memory, static_cast<uint32_t>(chunks_.size() - 1)};
}

void SlabPool::Give(Slab slab) {
  const MutexLock lock(mutex_);
  resident_.push_back(slab);
  if (resident_.size() * kSlabSize > most_idle_) ReleaseLast();
}

void SlabPool::Release(size_t keep, size_t most) {
  // The lock is dropped between slabs, so that a long run holds nobody up.
  for (size_t released = 0; released < most; released += kSlabSize) {
    const MutexLock lock(mutex_);
    if (resident_.size() * kSlabSize <= keep) return;
    ReleaseLast();
  }
}

size_t SlabPool::UnusedBytes() {
  const MutexLock lock(mutex_);
  return resident_.size() * kSlabSize + unused_in_last_chunk_ % kHugePage;
}

void SlabPool::ReleaseLast() {
  const Slab slab = TakeLast(resident_);
  Chunk& chunk = chunks_[slab.chunk];
  if (chunk.released_slabs++ == 0) AllowHugePages(chunk.memory, chunk_size_, false);
  ReleasePages(slab.memory, kSlabSize);
  released_.push_back(slab);
}

void SlabPool::AddChunk() {
  const size_t chunks = std::bit_ceil(chunks_.size() + 1);
  chunks_.reserve(chunks);
  resident_.reserve(chunks * (chunk_size_ / kSlabSize));
  released_.reserve(chunks * (chunk_size_ / kSlabSize));
  char* const memory = MapPages(chunk_size_, kHugePage);
  AllowHugePages(memory, chunk_size_, true);
  // But for the very first, so that a cache that is nearly empty stays small.
  if (chunks_.empty()) AllowHugePages(memory, kHugePage, false);
  chunks_.push_back({memory});
  unused_in_last_chunk_ = chunk_size_;
}

}  // namespace pannier
