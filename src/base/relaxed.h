#ifndef PANNIER_BASE_RELAXED_H_
#define PANNIER_BASE_RELAXED_H_

#include <atomic>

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
  void Bump(T amount = 1) { store(load() + amount); }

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
