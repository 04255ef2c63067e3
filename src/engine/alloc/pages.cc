#include "engine/alloc/pages.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <new>

namespace pannier {
namespace {

// Advice that the system does not take costs some speed or memory, and is no error.
void AdviseWholePages(char* start, size_t size, int advice) {
  const size_t skipped = -reinterpret_cast<uintptr_t>(start) % PageSize();
  if (size < skipped + PageSize()) return;
  madvise(start + skipped, (size - skipped) / PageSize() * PageSize(), advice);
}

}  // namespace

size_t PageSize() { return static_cast<size_t>(getpagesize()); }

char* MapPages(size_t size, size_t alignment) {
  const size_t spare = alignment - PageSize();
  void* const mapped =
      mmap(nullptr, size + spare, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  const size_t before = -reinterpret_cast<uintptr_t>(mapped) % alignment;
  char* const start = static_cast<char*>(mapped) + before;
  if (before != 0) munmap(mapped, before);
  if (before != spare) munmap(start + size, spare - before);
  return start;
}

void UnmapPages(char* start, size_t size) {
  Unpoison(start, size);
  munmap(start, size);
}

void ReleasePages(char* start, size_t size) { AdviseWholePages(start, size, MADV_DONTNEED); }

void PopulatePages([[maybe_unused]] char* start, [[maybe_unused]] size_t size) {
#ifdef MADV_POPULATE_WRITE
  AdviseWholePages(start, size, MADV_POPULATE_WRITE);
#endif
}

void AllowHugePages(char* start, size_t size, bool allow) {
  AdviseWholePages(start, size, allow ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

}  // namespace pannier
