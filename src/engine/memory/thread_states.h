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

// A cache's ThreadStates, by thread number. A thread that cannot have its own uses the common
// state, and holds that state's mutex even to read.
class ThreadStates {
 public:
  class Iterator {
   public:
    explicit Iterator(ThreadState* thread) : thread_(thread) {}
    ThreadState& operator*() const { return *thread_; }
    void operator++() { thread_ = thread_->earlier; }
    bool operator==(const Iterator&) const = default;

   private:
    ThreadState* thread_;
  };

  // Holds every state's mutex: no write is in progress, and no state can be added.
  class AllLocked {
   public:
    explicit AllLocked(ThreadStates& threads) : threads_(threads) { threads_.LockAll(); }
    AllLocked(const AllLocked&) = delete;
    AllLocked& operator=(const AllLocked&) = delete;
    ~AllLocked() { threads_.UnlockAll(); }

   private:
    ThreadStates& threads_;
  };

  explicit ThreadStates(const Allocator& allocator)
      : thread_extent_{
            sizeof(ThreadState) + (allocator.has_thread_caches() ? sizeof(ThreadCache) : 0),
            Extent::kLineAligned} {}
  ThreadStates(const ThreadStates&) = delete;
  ThreadStates& operator=(const ThreadStates&) = delete;
  ~ThreadStates();

  // This thread's own state, or null.
  ThreadState* Own() const {
    const uint32_t number = ThisThreadNumber();
    if (number < kBlockSize) [[likely]] {
      return first_block_[number];
    }
    const Block* const block = blocks_[number / kBlockSize].load(std::memory_order_acquire);
    return block == nullptr ? nullptr : (*block)[number % kBlockSize];
  }

  ThreadState& common() { return common_; }

  // Not counting the common state.
  size_t size() const { return size_.load(); }

  // Newest first, the common state last. Sequentially consistent, like a scan's other loads.
  Iterator begin() const { return Iterator(newest_.load()); }
  static Iterator end() { return Iterator(nullptr); }

  // Of one state, with its thread cache.
  size_t thread_bytes() const { return thread_extent_.size; }

  // What a state for this thread would add to the cache's memory.
  size_t ChargeToAdd() const;
  // Gives this thread, which has a number but no state, its own. The caller holds the common
  // state's mutex and has paid. Throws std::bad_alloc.
  void Add();

  void LockAll() ABSL_NO_THREAD_SAFETY_ANALYSIS;
  void UnlockAll() ABSL_NO_THREAD_SAFETY_ANALYSIS;

  // A recount of what the added states take.
  size_t Charged() const;

 private:
  static constexpr uint32_t kBlockSize = 64;
  // Each place is read and written only by the threads that have its number.
  using Block = std::array<ThreadState*, kBlockSize>;

  static constexpr Extent kBlockExtent = {sizeof(Block)};

  Block first_block_{};
  std::array<std::atomic<Block*>, kThreadNumbers / kBlockSize> blocks_{&first_block_};
  const Extent thread_extent_;  // With its thread cache behind it.
  std::atomic<ThreadState*> newest_{&common_};
  Relaxed<size_t> size_;
  ThreadState common_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_MEMORY_THREAD_STATES_H_
