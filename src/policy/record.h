#ifndef PANNIER_POLICY_RECORD_H_
#define PANNIER_POLICY_RECORD_H_

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <new>
#include <type_traits>

namespace pannier {

// All that a policy sees of an entry. Its figures never change. The policy's own state for the
// entry lies right behind it, in as many bytes as the policy asked for, aligned to eight.
class Record {
 public:
  static constexpr int kValueSizeBits = 40;
  static constexpr size_t kCostOffset = sizeof(uint64_t);

  // Each figure fits its bits.
  Record(uint64_t value_size, uint32_t overhead, float cost, uint8_t host_flags = 0)
      : figures_(value_size << kValueSizeShift | uint64_t{host_flags} << kOverheadBits | overhead),
        cost_(cost) {}

  // The value as it is stored.
  uint64_t value_size() const { return figures_ >> kValueSizeShift; }
  // The room that the entry takes: its value, and in a live cache also its key and bookkeeping.
  // It may be zero.
  uint64_t size() const { return value_size() + overhead(); }
  // What a miss costs under the cache's objective: finite, and zero or more.
  float cost() const { return cost_; }
  // The size is rounded as a cost is, so that a cost of one for each byte gives exactly 1.
  double PerByte(double cost) const {
    return cost / static_cast<float>(std::max<uint64_t>(size(), 1));
  }

  // Begins the life of the policy's state. No destructor will be run.
  template <typename State>
  State& NewState() {
    static_assert(std::is_trivially_destructible_v<State> && alignof(State) <= alignof(Record));
    return *new (this + 1) State{};
  }
  template <typename State>
  State& state() {
    return *std::launder(reinterpret_cast<State*>(this + 1));
  }
  // The record that `state` lies behind.
  template <typename State>
  static Record& Of(State& state) {
    return reinterpret_cast<Record*>(&state)[-1];
  }

 protected:
  uint32_t overhead() const { return figures_ % (1U << kOverheadBits); }
  // What alignment would waste is left to the host.
  uint8_t host_flags() const { return (figures_ >> kOverheadBits) % (1U << kFlagBits); }
  bool HasHostFlag(unsigned flags) const { return (figures_ & flags << kOverheadBits) != 0; }
  std::atomic<uint32_t>& host_word() { return host_word_; }

 private:
  static constexpr int kFlagBits = 7;
  static constexpr int kValueSizeShift = 64 - kValueSizeBits;
  static constexpr int kOverheadBits = kValueSizeShift - kFlagBits;

  // | value size: 40 | flags: 7 | overhead: 17 |. Bit fields would be read before they are written,
  // which in new memory is a cache miss.
  uint64_t figures_;
  float cost_;
  std::atomic<uint32_t> host_word_{0};
};

static_assert(sizeof(Record) == 16);

}  // namespace pannier

#endif  // PANNIER_POLICY_RECORD_H_
