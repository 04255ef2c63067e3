#ifndef PANNIER_POLICY_TABLE_MEMORY_H_
#define PANNIER_POLICY_TABLE_MEMORY_H_

#include <cstddef>
#include <memory>
#include <new>

namespace pannier {

// Where a policy's tables get their pages and nodes. A live cache gives them its own memory, so
// that entries can have it once the tables shrink. It outlives the policy.
class TableMemory {
 public:
  // Throws std::bad_alloc. The memory is aligned to eight bytes.
  virtual void* Allocate(size_t size) const = 0;
  virtual void Free(void* memory, size_t size) const noexcept = 0;

  template <typename T>
  T* New() const {
    static_assert(alignof(T) <= alignof(void*));
    return new (Allocate(sizeof(T))) T();
  }
  template <typename T>
  void Delete(T* object) const {
    std::destroy_at(object);
    Free(object, sizeof(T));
  }

 protected:
  ~TableMemory() = default;
};

// For a host with no memory of its own.
class HeapMemory final : public TableMemory {
 public:
  void* Allocate(size_t size) const override { return operator new(size); }
  void Free(void* memory, size_t /*size*/) const noexcept override { operator delete(memory); }
};
inline constexpr HeapMemory kHeapMemory;

}  // namespace pannier

#endif  // PANNIER_POLICY_TABLE_MEMORY_H_
