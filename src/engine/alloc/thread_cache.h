#ifndef PANNIER_ENGINE_ALLOC_THREAD_CACHE_H_
#define PANNIER_ENGINE_ALLOC_THREAD_CACHE_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <new>

#include "engine/alloc/pages.h"
#include "engine/alloc/size_classes.h"

namespace pannier {

// A few free slots that one thread keeps at hand, so that most of its entries take no lock.
class ThreadCache {
 public:
  bool empty() const { return slots_ == 0; }
  bool overfull() const { return slots_ > kMostSlots || bytes_ > kMostBytes; }
  bool Has(size_t size_class) const { return lists_[size_class] != nullptr; }

  void Push(size_t size_class, void* memory) {
    Unpoison(memory, sizeof(Slot));
    lists_[size_class] = new (memory) Slot{lists_[size_class]};
    ++slots_;
    bytes_ += kClassTable[size_class].slot_size;
  }

  void* Pop(size_t size_class) {
    Slot* const slot = lists_[size_class];
    lists_[size_class] = slot->next;
    --slots_;
    bytes_ -= kClassTable[size_class].slot_size;
    return slot;
  }

  // Goes round the classes.
  size_t NextClass() { return turn_ = (turn_ + 1) % kSizeClasses; }

 private:
  // Room for a batch of evictions, and little beside the least budget.
  static constexpr uint32_t kMostSlots = 256;
  static constexpr uint32_t kMostBytes = 96 << 10;

  struct Slot {
    Slot* next;
  };

  uint32_t slots_ = 0;
  uint32_t bytes_ = 0;
  size_t turn_ = 0;
  std::array<Slot*, kSizeClasses> lists_{};
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_THREAD_CACHE_H_
