#ifndef PANNIER_ENGINE_SUPPORT_REF_COUNTED_H_
#define PANNIER_ENGINE_SUPPORT_REF_COUNTED_H_

#include <atomic>
#include <cstdint>

#include "base/prefetch.h"

namespace pannier {

// An object that lives until its last holder lets go. It starts with one.
class alignas(kCacheLine) RefCounted {
 public:
  RefCounted(const RefCounted&) = delete;
  RefCounted& operator=(const RefCounted&) = delete;

  void Hold() { holders_.fetch_add(1, std::memory_order_relaxed); }
  void DropHold() {
    if (holders_.fetch_sub(1, std::memory_order_acq_rel) == 1) delete this;
  }

 protected:
  RefCounted() = default;
  virtual ~RefCounted() = default;

 private:
  std::atomic<uint64_t> holders_{1};
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_SUPPORT_REF_COUNTED_H_
