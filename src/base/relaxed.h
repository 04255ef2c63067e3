#ifndef PANNIER_BASE_RELAXED_H_
#define PANNIER_BASE_RELAXED_H_

#include <atomic>
#include <cstdint>
#include <type_traits>

namespace pannier {

// A number that threads share without ordering anything else by it: a counter, a hint, a rank.
template <typename T>
class Relaxed {
 public:
  constexpr Relaxed() = default;
  constexpr explicit Relaxed(T value) : value_(value) {}

  T load() const { return value_.load(std::memory_order_relaxed); }
  void store(T value) { value_.store(value, std::memory_order_relaxed); }

  // As cheap as a plain addition. Where two threads add at once, one addition may be lost.
  void Bump(T amount = 1) {
#if defined(__x86_64__) && defined(NDEBUG)
    // The same accesses in fewer instructions, which the compiler does not dare with an atomic.
    if constexpr (std::is_same_v<T, uint64_t>) {
      asm("addq %1, %0" : "+m"(value_) : "er"(amount));
      return;
    } else if constexpr (std::is_same_v<T, double>) {
      asm("addsd %0, %1\n\tmovsd %1, %0" : "+m"(value_), "+x"(amount));
      return;
    }
#endif
    store(load() + amount);
  }

  // Stores `value` only if the number is still `expected`, and returns whether it was.
  bool Replace(T expected, T value) {
    return value_.compare_exchange_strong(expected, value, std::memory_order_relaxed);
  }

  // These lose nothing, and return the earlier value.
  T Add(T amount) { return value_.fetch_add(amount, std::memory_order_relaxed); }
  T Subtract(T amount) { return value_.fetch_sub(amount, std::memory_order_relaxed); }

 private:
  std::atomic<T> value_{};
};

}  // namespace pannier

#endif  // PANNIER_BASE_RELAXED_H_
