#ifndef PANNIER_ENGINE_ALLOC_PAGES_H_
#define PANNIER_ENGINE_ALLOC_PAGES_H_

#include <absl/base/config.h>

#include <cstddef>

#ifdef ABSL_HAVE_ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size)
#define ASAN_UNPOISON_MEMORY_REGION(start, size)
#endif

namespace pannier {

constexpr size_t RoundUp(size_t size, size_t unit) { return (size + unit - 1) / unit * unit; }

size_t PageSize();
// Of a transparent huge page, as the system reports it.
size_t HugePageSize();

// Address space, at a multiple of `alignment`, that takes memory only as it is written. Both
// numbers are multiples of the page size. Throws std::bad_alloc.
char* MapPages(size_t size, size_t alignment = PageSize());
// This fails where it would split a mapping, and the process has as many as it may.
[[nodiscard]] bool UnmapPages(char* start, size_t size);
// For memory that is of no more use. Where it cannot be unmapped, it is released.
void DiscardPages(char* start, size_t size);

// Gives the system the whole pages within the range. They stay mapped. This fails for locked pages.
[[nodiscard]] bool ReleasePages(char* start, size_t size);
// Whether that would work for new pages. Throws std::bad_alloc.
bool CanReleasePages();

// Has the system supply a range's pages in one go, which is quicker than a fault for each. Where it
// will not, the faults supply them.
void PopulatePages(char* start, size_t size);

// A huge page spares most misses of the address cache. But it is resident as a whole, and the
// system fills the gaps in a range that may have them. Allowing them is a hint. Forbidding them
// returns whether the range now gets none.
void AllowHugePages(char* start, size_t size);
[[nodiscard]] bool ForbidHugePages(char* start, size_t size);

// So that AddressSanitizer sees a use after free in the cache's own memory too.
inline void Poison([[maybe_unused]] void* start, [[maybe_unused]] size_t size) {
  ASAN_POISON_MEMORY_REGION(start, size);
}
inline void Unpoison([[maybe_unused]] void* start, [[maybe_unused]] size_t size) {
  ASAN_UNPOISON_MEMORY_REGION(start, size);
}

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_PAGES_H_
