#ifndef PANNIER_ENGINE_ALLOC_STAGING_AREA_H_
#define PANNIER_ENGINE_ALLOC_STAGING_AREA_H_

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "engine/support/hash_bits.h"
#include "engine/support/mutex.h"

namespace pannier {

// Where a small cache's entries wait while its part of the host's heap is emptied. After the budget
// has been lowered, a few of them are left on every page. A copy from malloc would only land in the
// gap beside another, so all of them move here, and then back. Any thread may call it.
class StagingArea {
 public:
  explicit StagingArea(uint64_t budget) : highest_budget_(budget) {}
  StagingArea(const StagingArea&) = delete;
  StagingArea& operator=(const StagingArea&) = delete;
  ~StagingArea();

  // Takes note of a new budget. Returns whether that has fallen so far that the entries should
  // move, and there is room for them.
  bool Prepare(uint64_t budget);

  // For a size of up to kLargestSlot. Returns null if there is no more room.
  void* Allocate(size_t size);
  void Free(void* block);
  bool Holds(const void* block) const {
    const size_t size = size_.load(std::memory_order_acquire);
    return size != 0 && WordOf(block) - WordOf(start_) < size;
  }

  Mutex& mutex() { return mutex_; }

 private:
  // The address space is mapped once. Each chunk of it begins with a count of its blocks, and goes
  // back to the system when that falls to zero.
  char* start_ = nullptr;
  std::atomic<size_t> size_{0};

  Mutex mutex_;
  uint64_t highest_budget_ ABSL_GUARDED_BY(mutex_);  // Since the entries last moved.
  size_t used_ ABSL_GUARDED_BY(mutex_) = 0;
  size_t blocks_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_STAGING_AREA_H_
