#ifndef PANNIER_TESTS_POLICY_ALLOCATION_METER_H_
#define PANNIER_TESTS_POLICY_ALLOCATION_METER_H_

#include <cstddef>
#include <cstdint>

namespace pannier {

// Keeps the books of operator new and delete for the code that it runs.
class AllocationMeter {
 public:
  template <typename Function>
  auto Run(Function function) {
    const Scope scope(*this);
    return function();
  }

  int64_t bytes = 0;  // Allocated and not yet freed.
  size_t allocations = 0;
  size_t failing = SIZE_MAX;  // The allocation with this number throws std::bad_alloc.

 private:
  struct Scope {
    explicit Scope(AllocationMeter& meter);
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();
  };
};

}  // namespace pannier

#endif  // PANNIER_TESTS_POLICY_ALLOCATION_METER_H_
