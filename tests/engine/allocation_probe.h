#ifndef PANNIER_TESTS_ENGINE_ALLOCATION_PROBE_H_
#define PANNIER_TESTS_ENGINE_ALLOCATION_PROBE_H_

#include <absl/base/config.h>

#include <cstddef>
#include <cstdint>

namespace pannier {

// While it lives, counts this thread's calls to malloc and operator new, and can make one fail.
class AllocationProbe {
 public:
  // The first allocation is number 0.
  explicit AllocationProbe(size_t failing = SIZE_MAX);
  AllocationProbe(const AllocationProbe&) = delete;
  AllocationProbe& operator=(const AllocationProbe&) = delete;
  ~AllocationProbe();

  size_t allocations() const { return allocations_; }
  bool has_failed() const { return allocations_ > failing_; }

  // Returns whether the allocation that this thread is making may succeed.
  static bool Allow();

 private:
  const size_t failing_;
  size_t allocations_ = 0;
};

// What the process holds from its allocator, by the allocator's own books.
int64_t HeapInUse();

// The process's resident memory, other than files. A sanitizer adds much of its own.
int64_t ResidentBytes();
#if defined(ABSL_HAVE_ADDRESS_SANITIZER) || defined(ABSL_HAVE_THREAD_SANITIZER)
inline constexpr bool kResidentBytesAreOurs = false;
#else
inline constexpr bool kResidentBytesAreOurs = true;
#endif

}  // namespace pannier

#endif  // PANNIER_TESTS_ENGINE_ALLOCATION_PROBE_H_
