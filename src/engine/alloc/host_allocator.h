#ifndef PANNIER_ENGINE_ALLOC_HOST_ALLOCATOR_H_
#define PANNIER_ENGINE_ALLOC_HOST_ALLOCATOR_H_

#include <cstddef>
#include <cstdlib>

#include "engine/alloc/extent.h"

// The process's own allocator: jemalloc if the host has brought it, and otherwise malloc.
namespace pannier::host {

// The memory that an allocation really takes, with the allocator's rounding and headers.
size_t Charge(Extent extent);

// Throws std::bad_alloc.
void* Allocate(Extent extent);
inline void Free(void* memory) { std::free(memory); }

// Has glibc give the system its free pages, which otherwise it keeps. jemalloc does so by itself.
void Trim();

}  // namespace pannier::host

#endif  // PANNIER_ENGINE_ALLOC_HOST_ALLOCATOR_H_
