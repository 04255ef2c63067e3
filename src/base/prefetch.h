#ifndef PANNIER_BASE_PREFETCH_H_
#define PANNIER_BASE_PREFETCH_H_

#include <cstddef>

namespace pannier {

inline constexpr size_t kCacheLine = 64;

// Starts to fetch a cache line. The memory need not be valid.
inline void PrefetchToRead(const void* address) {
  __builtin_prefetch(address);
  // GCC drops the calls of a function that does nothing but prefetch.
  asm volatile("");
}

// Starts to take the cache lines of a range from whichever core wrote them last. The memory need
// not be valid.
inline void PrefetchToWrite(const void* start, size_t size = 1) {
  for (size_t at = 0; at < size; at += kCacheLine) {
    const char* const line = static_cast<const char*>(start) + at;
#ifdef __x86_64__
    // Every such processor takes it, though the compiler does not assume so.
    asm("prefetchw (%0)" : : "r"(line));
#else
    __builtin_prefetch(line, 1);
#endif
  }
}

}  // namespace pannier

#endif  // PANNIER_BASE_PREFETCH_H_
