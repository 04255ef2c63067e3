#include "engine/alloc/host_allocator.h"

#include <malloc.h>

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <new>

#include "base/prefetch.h"
#include "engine/alloc/pages.h"
#include "engine/support/hash_bits.h"

// Linking jemalloc would replace the host's malloc, and its packaged build cannot be loaded late.
// So this is weak: null unless the host has brought jemalloc itself.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" [[gnu::weak]] size_t nallocx(size_t size, int flags);

namespace pannier::host {
namespace {

// From this size up, jemalloc adds a page so that it can start the block at a random line.
constexpr size_t kJemallocLarge = 16 << 10;

// glibc's chunks: a header, a granule, a least size, and the size from which it maps pages.
constexpr size_t kMallocHeader = 8;
constexpr size_t kMallocGranule = 16;
constexpr size_t kMallocLeast = 32;
constexpr size_t kMallocMapped = 128 << 10;

// MALLOCX_ALIGN, which is part of jemalloc's ABI.
int FlagsFor(Extent extent) { return extent.line_aligned() ? std::countr_zero(kCacheLine) : 0; }

}  // namespace

size_t Charge(Extent extent) {
  if (nallocx != nullptr) {
    const size_t rounded = nallocx(extent.size, FlagsFor(extent));
    return rounded < kJemallocLarge ? rounded : rounded + PageSize();
  }
  const size_t padded = extent.size + (extent.line_aligned() ? kCacheLine : 0);
  const size_t chunk = std::max(RoundUp(padded + kMallocHeader, kMallocGranule), kMallocLeast);
  return chunk < kMallocMapped ? chunk : RoundUp(chunk + kMallocHeader, PageSize());
}

void* Allocate(Extent extent) {
  void* const memory = extent.line_aligned()
                           ? std::aligned_alloc(kCacheLine, RoundUp(extent.size, kCacheLine))
                           : std::malloc(extent.size);
  // The second is for an allocator that tags its pointers.
  if (memory == nullptr || (WordOf(memory) & kTagBits) != 0) [[unlikely]] {
    std::free(memory);
    throw std::bad_alloc();
  }
  return memory;
}

void Trim() {
#ifdef __GLIBC__
  if (nallocx == nullptr) malloc_trim(0);
#endif
}

}  // namespace pannier::host
