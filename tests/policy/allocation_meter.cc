#include "policy/allocation_meter.h"

#include <malloc.h>

#include <algorithm>
#include <cstdlib>
#include <new>

namespace pannier {
namespace {

thread_local AllocationMeter* running = nullptr;

void* TryAllocate(size_t size, std::align_val_t alignment = {}) noexcept {
  if (running != nullptr && running->allocations++ == running->failing) return nullptr;
  void* memory = nullptr;
  const size_t boundary = std::max(static_cast<size_t>(alignment), alignof(std::max_align_t));
  if (posix_memalign(&memory, boundary, std::max<size_t>(size, 1)) != 0) return nullptr;
  if (running != nullptr) running->bytes += static_cast<int64_t>(malloc_usable_size(memory));
  return memory;
}

void* Allocate(size_t size, std::align_val_t alignment = {}) {
  void* const memory = TryAllocate(size, alignment);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

void Free(void* memory) noexcept {
  if (running != nullptr) running->bytes -= static_cast<int64_t>(malloc_usable_size(memory));
  std::free(memory);
}

}  // namespace

AllocationMeter::Scope::Scope(AllocationMeter& meter) { running = &meter; }
AllocationMeter::Scope::~Scope() { running = nullptr; }

}  // namespace pannier

// A sanitizer defines each form apart from the others, so all that are in use must be replaced.
using pannier::Allocate, pannier::Free, pannier::TryAllocate, std::align_val_t, std::nothrow_t;
void* operator new(size_t size) { return Allocate(size); }
void* operator new[](size_t size) { return Allocate(size); }
void* operator new(size_t size, align_val_t alignment) { return Allocate(size, alignment); }
void* operator new[](size_t size, align_val_t alignment) { return Allocate(size, alignment); }
void* operator new(size_t size, const nothrow_t&) noexcept { return TryAllocate(size); }
void* operator new[](size_t size, const nothrow_t&) noexcept { return TryAllocate(size); }
void operator delete(void* memory) noexcept { Free(memory); }
void operator delete[](void* memory) noexcept { Free(memory); }
void operator delete(void* memory, size_t) noexcept { Free(memory); }
void operator delete[](void* memory, size_t) noexcept { Free(memory); }
void operator delete(void* memory, align_val_t) noexcept { Free(memory); }
void operator delete[](void* memory, align_val_t) noexcept { Free(memory); }
void operator delete(void* memory, size_t, align_val_t) noexcept { Free(memory); }
void operator delete[](void* memory, size_t, align_val_t) noexcept { Free(memory); }
