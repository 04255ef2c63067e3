#ifndef PANNIER_ENGINE_ALLOC_SLABS_H_
#define PANNIER_ENGINE_ALLOC_SLABS_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/relaxed.h"
#include "engine/alloc/size_classes.h"
#include "engine/alloc/slab_pool.h"
#include "engine/support/hash_bits.h"
#include "engine/support/mutex.h"

namespace pannier {

// Small blocks, in slabs of one size class each. Any thread may call it.
//
// When sizes shift, a few survivors can keep many slabs alive. So the cache closes sparse slabs to
// allocation, as many as the others have room for. Then it goes round its index and copies the
// entries of closed slabs elsewhere, and at the end of its round they are empty.
class Slabs {
 public:
  // What cannot move has slabs of its own, or it would keep closed slabs from ever emptying.
  struct Kind {
    size_t size_class = 0;
    bool movable = false;
  };

  explicit Slabs(uint64_t budget);

  // What it has allocated from the host for itself.
  size_t FixedCharge() const;

  // Fills some or all of `slots`, and returns how many. Adds to `grown` what that has added to
  // resident memory. Throws std::bad_alloc.
  size_t Allocate(Kind kind, std::span<void*> slots, size_t& grown);
  void Free(Kind kind, std::span<void* const> slots);

  // Closes a few slabs. Returns false if there was none to close.
  bool CloseSome();
  // Is true for any address in a closed slab, and for few others. It reads nothing of the slab.
  bool MayBeClosed(const void* slot) const { return closed_near_[NearOf(slot)].load() != 0; }
  // For a movable slot that is in use.
  bool IsClosed(size_t size_class, const void* slot);

  // The slabs that moving entries could empty, in bytes, to within one for each class.
  uint64_t waste() const { return waste_.load(); }

  // All resident memory that is not in a slot that is in use, roughly.
  uint64_t Overhead() {
    return waste() + fixed_waste_.load() + bins_in_use_.load() * kSlabSize + pool_.UnusedBytes();
  }

  SlabPool& pool() { return pool_; }

  void LockAll() ABSL_NO_THREAD_SAFETY_ANALYSIS;
  void UnlockAll() ABSL_NO_THREAD_SAFETY_ANALYSIS;

 private:
  struct Slab;

  struct alignas(kCacheLine) Bin {
    Mutex mutex;
    // A ring of the slabs with free slots; the first serves.
    Slab* open ABSL_GUARDED_BY(mutex) = nullptr;
    size_t slabs ABSL_GUARDED_BY(mutex) = 0;
    size_t used ABSL_GUARDED_BY(mutex) = 0;  // Slots, in all of them.
    size_t closed_slabs ABSL_GUARDED_BY(mutex) = 0;
    Relaxed<uint64_t> reported_waste;  // Changed under the mutex.
  };

  size_t NearOf(const void* slot) const { return WordOf(slot) / kSlabSize & near_mask_; }
  bool CloseSparsest(size_t size_class, Bin& bin) ABSL_EXCLUSIVE_LOCKS_REQUIRED(bin.mutex);
  Bin& BinOf(Kind kind) { return bins_[kind.size_class * 2 + (kind.movable ? 1 : 0)]; }
  static void Open(Bin& bin, Slab& slab) ABSL_EXCLUSIVE_LOCKS_REQUIRED(bin.mutex);
  static void TakeOutOfRing(Bin& bin, Slab& slab) ABSL_EXCLUSIVE_LOCKS_REQUIRED(bin.mutex);
  void ReportWaste(Kind kind, Bin& bin) ABSL_EXCLUSIVE_LOCKS_REQUIRED(bin.mutex);

  const size_t near_mask_;
  std::vector<Relaxed<uint16_t>> closed_near_;  // Counts closed slabs by their addresses' low bits.
  std::array<Bin, 2 * kSizeClasses> bins_;
  SlabPool pool_;
  alignas(kCacheLine) Relaxed<uint64_t> waste_;
  Relaxed<uint64_t> fixed_waste_;  // The same in slabs of what cannot move.
  Relaxed<size_t> bins_in_use_;
  alignas(kCacheLine) Relaxed<size_t> next_class_to_close_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_SLABS_H_
