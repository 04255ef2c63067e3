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

// Address space, at a multiple of `alignment`, that takes memory only as it is written. Both
// numbers are multiples of the page size. Throws std::bad_alloc.
char* MapPages(size_t size, size_t alignment);
void UnmapPages(char* start, size_t size);

// Gives the system the whole pages within the range. They stay mapped.
void ReleasePages(char* start, size_t size);

// Has the system supply a range's pages in one go, which is quicker than a fault for each.
void PopulatePages(char* start, size_t size);

// A huge page spares most misses of the address cache. But it is resident as a whole, and the
// system fills the gaps in a range that may have them.
void AllowHugePages(char* start, size_t size, bool allow);

// So that AddressSanitizer sees a use after free in the cache's own memory too.
inline void Poison([[maybe_unused]] void* start, [[maybe_unused]] size_t size) {
  ASAN_POISON_MEMORY_REGION(start, size);
}
inline void Unpoison([[maybe_unused]] void* start, [[maybe_unused]] size_t size) {
  ASAN_UNPOISON_MEMORY_REGION(start, size);
}

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_PAGES_H_
