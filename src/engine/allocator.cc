#include "engine/allocator.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdio>
#include <cstdlib>
#include <new>

#include "engine/hash_bits.h"
#include "engine/mutex.h"

// Linking jemalloc would replace the host's malloc, and its packaged build cannot be loaded late.
// So these are weak: null unless the host has brought jemalloc itself.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
[[gnu::weak]] void* mallocx(size_t size, int flags);
[[gnu::weak]] void sdallocx(void* memory, size_t size, int flags);
[[gnu::weak]] size_t nallocx(size_t size, int flags);
[[gnu::weak]] int mallctl(const char* name, void* old_value, size_t* old_size, void* new_value,
                          size_t new_size);
}
// NOLINTEND(readability-identifier-naming)

namespace pannier {
namespace {

// jemalloc's MALLOCX_ALIGN, MALLOCX_TCACHE_NONE and MALLOCX_ARENA, which are part of its ABI.
constexpr int kAlignToLine = std::countr_zero(kCacheLine);
constexpr int kNoThreadCache = 1 << 8;
constexpr int InArena(unsigned arena) { return static_cast<int>((arena + 1) << 20); }

// An arena has some hundred kilobytes of bookkeeping and part-filled slabs. A cache smaller than
// this shares the host's arenas instead.
constexpr uint64_t kMinBudgetForArena = 16 << 20;

constexpr size_t kPage = 4096;

// From this size up, jemalloc adds a page so that it can start the block at a random line.
constexpr size_t kJemallocLarge = 16 << 10;

// glibc's chunks: a header, a granule, a least size, and the size from which it maps pages.
constexpr size_t kMallocHeader = 8;
constexpr size_t kMallocGranule = 16;
constexpr size_t kMallocLeast = 32;
constexpr size_t kMallocMapped = 128 << 10;

constexpr size_t RoundUp(size_t size, size_t unit) { return (size + unit - 1) / unit * unit; }

size_t MallocCharge(Extent extent) {
  const size_t padded = extent.size + (extent.line_aligned ? kCacheLine : 0);
  const size_t chunk = std::max(RoundUp(padded + kMallocHeader, kMallocGranule), kMallocLeast);
  return chunk < kMallocMapped ? chunk : RoundUp(chunk + kMallocHeader, kPage);
}

void Control(unsigned arena, const char* action) {
  std::array<char, 32> name{};
  (void)std::snprintf(name.data(), name.size(), "arena.%u.%s", arena, action);
  mallctl(name.data(), nullptr, nullptr, nullptr, 0);
}

}  // namespace

Allocator::Allocator(uint64_t budget)
    : jemalloc_(mallocx != nullptr && sdallocx != nullptr && nallocx != nullptr &&
                mallctl != nullptr) {
  if (!jemalloc_ || budget < kMinBudgetForArena) return;
  unsigned arena = 0;
  size_t size = sizeof arena;
  if (mallctl("arenas.create", &arena, &size, nullptr, 0) == 0) arena_ = arena;
}

Allocator::~Allocator() {
  if (arena_) Control(*arena_, "destroy");
}

size_t Allocator::Charge(Extent extent) const {
  if (!jemalloc_) return MallocCharge(extent);
  const size_t rounded = nallocx(extent.size, extent.line_aligned ? kAlignToLine : 0);
  return rounded < kJemallocLarge ? rounded : rounded + kPage;
}

void* Allocator::Allocate(Extent extent) const {
  void* memory = nullptr;
  if (jemalloc_) {
    memory = mallocx(extent.size, Flags(extent));
  } else if (extent.line_aligned) {
    memory = std::aligned_alloc(kCacheLine, RoundUp(extent.size, kCacheLine));
  } else {
    memory = std::malloc(extent.size);
  }
  if (memory == nullptr) throw std::bad_alloc();
  if ((WordOf(memory) & kTagBits) != 0) {
    Free(memory, extent);
    throw std::bad_alloc();
  }
  return memory;
}

void Allocator::Free(void* memory, Extent extent) const {
  if (jemalloc_) {
    sdallocx(memory, extent.size, Flags(extent));
  } else {
    std::free(memory);
  }
}

void Allocator::Purge() const {
  if (arena_) Control(*arena_, "purge");
}

int Allocator::Flags(Extent extent) const {
  // The thread cache would mix this arena's memory with that of others.
  return (extent.line_aligned ? kAlignToLine : 0) |
         (arena_ ? InArena(*arena_) | kNoThreadCache : 0);
}

}  // namespace pannier
