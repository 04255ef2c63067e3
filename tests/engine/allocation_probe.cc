#include "engine/allocation_probe.h"

#include <malloc.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <new>

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming)
extern "C" {

[[gnu::weak]] size_t __sanitizer_get_current_allocated_bytes();
[[gnu::weak]] int mallctl(const char* name, void* old_value, size_t* old_size, void* new_value,
                          size_t new_size);

// The linker's --wrap sends this program's own calls here, beneath any sanitizer's notice.
void* __real_malloc(size_t size);
void* __real_aligned_alloc(size_t alignment, size_t size);
void* __real__Znwm(size_t size);  // operator new

void* __wrap_malloc(size_t size) {
  return pannier::AllocationProbe::Allow() ? __real_malloc(size) : nullptr;
}

void* __wrap_aligned_alloc(size_t alignment, size_t size) {
  return pannier::AllocationProbe::Allow() ? __real_aligned_alloc(alignment, size) : nullptr;
}

void* __wrap__Znwm(size_t size) {
  if (!pannier::AllocationProbe::Allow()) throw std::bad_alloc();
  return __real__Znwm(size);
}
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

namespace pannier {
namespace {

thread_local AllocationProbe* probe = nullptr;

}  // namespace

AllocationProbe::AllocationProbe(size_t failing) : failing_(failing) { probe = this; }

AllocationProbe::~AllocationProbe() { probe = nullptr; }

bool AllocationProbe::Allow() {
  return probe == nullptr || probe->allocations_++ != probe->failing_;
}

int64_t ResidentBytes() {
  int64_t mapped = 0;
  int64_t resident = 0;
  int64_t of_files = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident >> of_files;
  return (resident - of_files) * getpagesize();
}

int64_t HeapInUse() {
  if (__sanitizer_get_current_allocated_bytes != nullptr) {
    return static_cast<int64_t>(__sanitizer_get_current_allocated_bytes());
  }
  if (mallctl != nullptr) {
    uint64_t epoch = 1;
    mallctl("thread.tcache.flush", nullptr, nullptr, nullptr, 0);
    mallctl("epoch", nullptr, nullptr, &epoch, sizeof epoch);
    size_t allocated = 0;
    size_t size = sizeof allocated;
    mallctl("stats.allocated", &allocated, &size, nullptr, 0);
    return static_cast<int64_t>(allocated);
  }
  const struct mallinfo2 books = mallinfo2();
  return static_cast<int64_t>(books.uordblks + books.hblkhd);
}

}  // namespace pannier
