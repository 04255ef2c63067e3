#ifndef PANNIER_ENGINE_ALLOC_SLAB_POOL_H_
#define PANNIER_ENGINE_ALLOC_SLAB_POOL_H_

#include <cstddef>
#include <cstdint>
#include <vector>

#include "base/relaxed.h"
#include "engine/support/mutex.h"

namespace pannier {

// Empty slabs, each aligned to its size. They are cut from chunks of address space. A chunk may
// have huge pages while none of it is released.
//
// Released slabs stay mapped, which is quickest. But that keeps their address space, and does not
// work for locked pages. So once the system has refused something, the pool maps and unmaps each
// slab by itself.
class SlabPool {
 public:
  struct Slab {
    char* memory = nullptr;
    uint32_t chunk = 0;
  };

  explicit SlabPool(uint64_t budget);
  SlabPool(const SlabPool&) = delete;
  SlabPool& operator=(const SlabPool&) = delete;
  ~SlabPool();

  // Adds the slab's size to `grown` unless it was resident. Throws std::bad_alloc.
  Slab Take(size_t& grown);
  // Beyond a limit on those that lie idle, the slab goes on to the system.
  void Give(Slab slab);

  // Gives the system up to about `most` bytes of empty slabs, beyond the first `keep`.
  void Release(size_t keep, size_t most);

  void StartUnmapping();
  void SetIdleLimit(size_t bytes) { most_idle_.store(bytes); }

  // Empty slabs, and the rest of the last huge page.
  size_t UnusedBytes();

  Mutex& mutex() { return mutex_; }

 private:
  struct Chunk {
    char* memory = nullptr;
    size_t released_slabs = 0;
  };

  void AddChunk() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void ReserveFor(size_t more_slabs) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool ReleaseLast() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool UnmapLast(std::vector<Slab>& slabs) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void StartUnmappingLocked() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const size_t chunk_size_;
  const size_t huge_page_;  // Zero where they are too large to use.
  Relaxed<size_t> most_idle_;
  Mutex mutex_;
  bool unmaps_ ABSL_GUARDED_BY(mutex_) = false;
  size_t mapped_slabs_ ABSL_GUARDED_BY(mutex_) = 0;
  std::vector<Chunk> chunks_ ABSL_GUARDED_BY(mutex_);  // Of no use once it unmaps.
  size_t unused_in_last_chunk_ ABSL_GUARDED_BY(mutex_) = 0;
  // Each has room for every slab, so that giving one back cannot fail.
  std::vector<Slab> resident_ ABSL_GUARDED_BY(mutex_);
  std::vector<Slab> released_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_SLAB_POOL_H_
