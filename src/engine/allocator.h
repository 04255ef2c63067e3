#ifndef PANNIER_ENGINE_ALLOCATOR_H_
#define PANNIER_ENGINE_ALLOCATOR_H_

#include <cstddef>
#include <cstdint>
#include <optional>

namespace pannier {

// A request for memory.
struct Extent {
  size_t size = 0;
  bool line_aligned = false;  // To a cache line; otherwise to eight bytes.
};

// Where a cache's entries and index come from: jemalloc if the host process has it, and otherwise
// the system's malloc. Any thread may call it.
class Allocator {
 public:
  explicit Allocator(uint64_t budget);
  Allocator(const Allocator&) = delete;
  Allocator& operator=(const Allocator&) = delete;
  // Everything must have been freed.
  ~Allocator();

  // The memory that an allocation really takes, with the allocator's rounding and headers.
  size_t Charge(Extent extent) const;

  // Throws std::bad_alloc.
  void* Allocate(Extent extent) const;
  void Free(void* memory, Extent extent) const;

  // Gives the system whatever whole pages are free.
  void Purge() const;

 private:
  int Flags(Extent extent) const;

  const bool jemalloc_;
  std::optional<unsigned> arena_;  // The cache's own, where it has one.
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOCATOR_H_
