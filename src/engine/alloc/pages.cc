#include "engine/alloc/pages.h"

#include <sys/mman.h>
#include <unistd.h>

#include <bit>
#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <new>

#include "base/file.h"
#include "base/relaxed.h"

namespace pannier {
namespace {

bool AdviseWholePages(char* start, size_t size, int advice) {
  const size_t skipped = -reinterpret_cast<uintptr_t>(start) % PageSize();
  return size < skipped + PageSize() ||
         madvise(start + skipped, (size - skipped) / PageSize() * PageSize(), advice) == 0;
}

size_t ReadHugePageSize() {
  const std::string text = KernelText("/sys/kernel/mm/transparent_hugepage/hpage_pmd_size");
  const size_t size = std::strtoull(text.c_str(), nullptr, 10);
  // A container may hide the file. A huge page is what one page of a page table maps.
  return std::has_single_bit(size) ? size : PageSize() / sizeof(void*) * PageSize();
}

}  // namespace

size_t PageSize() { return static_cast<size_t>(getpagesize()); }

size_t HugePageSize() {
  // Not a guarded static, on which the child of a fork might wait for ever.
  static constinit Relaxed<size_t> size;
  if (size.load() == 0) size.store(ReadHugePageSize());
  return size.load();
}

char* MapPages(size_t size, size_t alignment) {
  const size_t spare = alignment - PageSize();
  auto* const mapped = static_cast<char*>(
      mmap(nullptr, size + spare, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  const size_t before = -reinterpret_cast<uintptr_t>(mapped) % alignment;
  if (before != 0) DiscardPages(mapped, before);
  if (before != spare) DiscardPages(mapped + before + size, spare - before);
  return mapped + before;
}

bool UnmapPages(char* start, size_t size) {
  Unpoison(start, size);
  return munmap(start, size) == 0;
}

void DiscardPages(char* start, size_t size) {
  if (!UnmapPages(start, size)) AdviseWholePages(start, size, MADV_DONTNEED);
}

bool ReleasePages(char* start, size_t size) { return AdviseWholePages(start, size, MADV_DONTNEED); }

bool CanReleasePages() {
  char* const page = MapPages(PageSize());
  const bool released = ReleasePages(page, PageSize());
  DiscardPages(page, PageSize());
  return released;
}

void PopulatePages([[maybe_unused]] char* start, [[maybe_unused]] size_t size) {
#ifdef MADV_POPULATE_WRITE
  AdviseWholePages(start, size, MADV_POPULATE_WRITE);
#endif
}

void AllowHugePages(char* start, size_t size) { AdviseWholePages(start, size, MADV_HUGEPAGE); }

// A kernel that has no huge pages does not know the advice.
bool ForbidHugePages(char* start, size_t size) {
  return AdviseWholePages(start, size, MADV_NOHUGEPAGE) || errno == EINVAL;
}

}  // namespace pannier
