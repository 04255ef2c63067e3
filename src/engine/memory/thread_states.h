#ifndef PANNIER_ENGINE_MEMORY_THREAD_STATES_H_
#define PANNIER_ENGINE_MEMORY_THREAD_STATES_H_

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "base/relaxed.h"
#include "engine/alloc/allocator.h"
#include "engine/memory/thread_state.h"
#include "engine/support/thread_number.h"

namespace pannier {

// A cache's lanes, by thread number. A thread that cannot have its own uses the common lane, and
// holds that lane's mutex even to read.
class Lanes {
 public:
  class Iterator {
   public:
    explicit Iterator(Lane* lane) : lane_(lane) {}
    Lane& operator*() const { return *lane_; }
    void operator++() { lane_ = lane_->earlier; }
    bool operator==(const Iterator&) const = default;

   private:
    Lane* lane_;
  };

  // Holds every lane's mutex: no write is in progress, and no lane can be added.
  class AllLocked {
   public:
    explicit AllLocked(Lanes& lanes) : lanes_(lanes) { lanes_.LockAll(); }
    AllLocked(const AllLocked&) = delete;
    AllLocked& operator=(const AllLocked&) = delete;
    ~AllLocked() { lanes_.UnlockAll(); }

   private:
    Lanes& lanes_;
  };

  explicit Lanes(const Allocator& allocator)
      : lane_extent_{sizeof(Lane) + (allocator.has_stashes() ? sizeof(Stash) : 0),
                     Extent::kLineAligned} {}
  Lanes(const Lanes&) = delete;
  Lanes& operator=(const Lanes&) = delete;
  ~Lanes();

  // This thread's own lane, or null.
  Lane* Own() const {
    const uint32_t number = this_thread_number;
    const Block* const block = blocks_[number / kBlockSize].load(std::memory_order_acquire);
    return block == nullptr ? nullptr : (*block)[number % kBlockSize];
  }

  Lane& common() { return common_; }

  // Not counting the common lane.
  size_t size() const { return size_.load(); }

  // Newest first, the common lane last. Sequentially consistent, like a scan's other loads.
  Iterator begin() const { return Iterator(newest_.load()); }
  static Iterator end() { return Iterator(nullptr); }

  // Of one lane, with its stash.
  size_t lane_bytes() const { return lane_extent_.size; }

  // What a lane for this thread would add to the cache's memory.
  size_t ChargeToAdd() const;
  // Gives this thread, which has a number but no lane, its own. The caller holds the common lane's
  // mutex and has paid. Throws std::bad_alloc.
  void Add();

  void LockAll() ABSL_NO_THREAD_SAFETY_ANALYSIS;
  void UnlockAll() ABSL_NO_THREAD_SAFETY_ANALYSIS;

  // A recount of what the added lanes take.
  size_t Charged() const;

 private:
  static constexpr uint32_t kBlockSize = 64;
  // Each place is read and written only by the threads that have its number.
  using Block = std::array<Lane*, kBlockSize>;

  static constexpr Extent kBlockExtent = {sizeof(Block)};

  std::array<std::atomic<Block*>, kThreadNumbers / kBlockSize> blocks_{};
  const Extent lane_extent_;  // With its stash behind it.
  std::atomic<Lane*> newest_{&common_};
  Relaxed<size_t> size_;
  Lane common_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_MEMORY_THREAD_STATES_H_
