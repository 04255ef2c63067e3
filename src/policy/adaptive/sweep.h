#ifndef PANNIER_POLICY_ADAPTIVE_SWEEP_H_
#define PANNIER_POLICY_ADAPTIVE_SWEEP_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "policy/adaptive/model.h"
#include "policy/adaptive/state.h"

namespace pannier::adaptive {

// How one writer finds victims. Its host goes round all states, a small group at a time, and evicts
// those whose worth is under a bar. The bar moves so that a steady share of them falls.
//
// A new entry that starts under the bar would take up room until the sweep came round. So it waits
// in a short queue and goes first, unless a hit has changed its state by then.
class Sweep {
 public:
  // `where` is whatever the host finds the entry by.
  struct Newcomer {
    uint64_t where = 0;
    State state;
  };

  static constexpr size_t kMostNewcomers = 32;

  void Offer(Newcomer newcomer, const Model& model) {
    if (static_cast<float>(model.Worth(newcomer.state, model.tick())) > bar_) return;
    wheres_[end_ % kMostNewcomers] = newcomer.where;
    states_[end_ % kMostNewcomers] = newcomer.state;
    if (++end_ - first_ > kMostNewcomers) ++first_;
  }

  // The oldest in the queue, unless it is time to sweep. Without some sweeping the bar would stand
  // still, and entries that have gone cold would stay for as long as poor newcomers came.
  std::optional<Newcomer> NextNewcomer(const Model& model) {
    if (first_ == end_ || newcomers_in_a_row_ >= kNewcomersPerGroup * GroupsAtOnce(model) ||
        model.tick() != swept_at_) {
      return {};
    }
    ++newcomers_in_a_row_;
    const uint32_t at = first_++ % kMostNewcomers;
    return Newcomer{wheres_[at], states_[at]};
  }

  // How many groups to go through before acting on their victims. In a large cache that lets the
  // victims' cache misses overlap. In a small one it would evict more than is needed.
  static uint32_t GroupsAtOnce(const Model& model) {
    return static_cast<uint32_t>(
        std::clamp(model.clock().entries() / kEntriesPerGroup, 1.0F, kMostGroups));
  }

  // Returns a bit for each of the group's states that is to be evicted. state_at(i) gives them.
  template <size_t kSize, typename StateAt>
  uint32_t Sift(const Model& model, StateAt state_at) {
    const uint32_t tick = swept_at_ = model.tick();
    const auto learned = [&](State state) { return model.LearnedWorth(state, tick); };
    const Penalties penalties = model.penalties();
    if (!penalties.any()) return SiftBy<kSize>(model, state_at, learned);
    return SiftBy<kSize>(model, state_at,
                         [&](State state) { return learned(state) - penalties.For(state, tick); });
  }

 private:
  template <size_t kSize, typename StateAt, typename WorthOf>
  uint32_t SiftBy(const Model& model, StateAt state_at, WorthOf worth_of) {
    const auto bar = static_cast<int32_t>(bar_);
    uint32_t under = 0;
    int32_t seen = kSize;
    int32_t fallen = 0;
    int32_t lowest = kNobody;
    // In arithmetic, since the compiler would make branches of comparisons, and each would
    // mispredict.
#pragma GCC unroll 8
    for (size_t i = 0; i < kSize; ++i) {
      const State state = state_at(i);
      const auto is_empty = static_cast<int32_t>((uint64_t{state.bits} - 1) >> 63);
      const int32_t worth = worth_of(state) + is_empty * 2 * kNobody;
      const uint32_t is_under = static_cast<uint32_t>(worth - bar - 1) >> 31;
      seen -= is_empty;
      fallen += static_cast<int32_t>(is_under);
      under |= is_under << i;
      lowest = std::min(lowest, worth);
    }
    for (uint32_t left = under; left != 0; left &= left - 1) {
      CountSize(state_at(std::countr_zero(left)), model.clock());
    }
    if (MoveBar(model, seen, fallen, lowest)) [[likely]] {
      return under;
    }
    for (size_t i = 0; i < kSize; ++i) {
      if (worth_of(state_at(i)) > lowest) under &= ~(1U << i);
    }
    return under;
  }

  // Beyond any worth, either way.
  static constexpr int32_t kNobody = 1 << 20;

  static constexpr uint32_t kNewcomersPerGroup = 3;
  static constexpr float kEntriesPerGroup = 256;
  static constexpr float kMostGroups = 16;

  // The sweep sees this many states for each victim. Where entries are large, their puts take
  // longer and each choice matters more, so it sees more.
  static constexpr float kLeastEffort = 12;
  static constexpr float kMostEffort = 48;
  static constexpr float kBytesPerEffort = 256;

  // The bar moves by half a percent for each victim too many or too few.
  static constexpr float kBarStep = 2;
  // It jumps once this many victims in a row are overdue,
  static constexpr float kMostOverdue = 6;
  // or once this many more than a third of the states have fallen. Both are rare by chance, and
  // follow when costs or sizes change scale.
  static constexpr float kMostSurplus = 3;

  // A victim that is far larger than the mean counts as several. Otherwise a few large entries
  // among many small ones might all lie under the bar, and leave in no order.
  static constexpr int32_t kLeastLargeVictim = 32 << 10;  // Its put has paid for a longer search.
  static constexpr float kMeansPerVictim = 2;
  static constexpr float kMostVictimWeight = 64;
  static constexpr float kVictimsInMean = 4;

  void CountSize(State victim, const Clock& clock) {
    float weight = 1;
    if (const int32_t size = kClassSizes[victim.size_class()]; size >= kLeastLargeVictim)
        [[unlikely]] {
      weight = std::clamp(static_cast<float>(size) / (kMeansPerVictim * clock.mean_size() + 1),
                          1.0F, kMostVictimWeight);
      bar_ -= kBarStep * (weight - 1);
    }
    victim_weight_ += (weight - victim_weight_) / kVictimsInMean;
  }

  // Returns false if the bar was far too high, so that only the lowest should go.
  bool MoveBar(const Model& model, int32_t seen, int32_t fallen, int32_t lowest) {
    if (seen == 0) return true;
    newcomers_in_a_row_ = 0;
    const Clock& clock = model.clock();
    const float effort = std::min(kLeastEffort + clock.mean_size() / kBytesPerEffort, kMostEffort);
    bar_ += kBarStep * (static_cast<float>(seen) / effort - static_cast<float>(fallen));

    surplus_ = std::max(surplus_ + static_cast<float>(3 * fallen - seen) / 3, 0.0F);
    seen_in_vain_ = fallen != 0 ? 0 : seen_in_vain_ + seen;
    lowest_in_vain_ = fallen != 0 ? kNobody : std::min(lowest_in_vain_, lowest);
    if (surplus_ > kMostSurplus) [[unlikely]] {
      surplus_ = 0;
      bar_ = std::min(bar_, static_cast<float>(lowest));
      first_ = end_;
      return false;
    }
    if (static_cast<float>(seen_in_vain_) >=
        std::min(kMostOverdue * effort * victim_weight_, clock.entries())) [[unlikely]] {
      bar_ = std::max(bar_, static_cast<float>(lowest_in_vain_ + 1));
      seen_in_vain_ = 0;
      lowest_in_vain_ = kNobody;
    }
    return true;
  }

  float bar_ = -kNobody;     // Nothing falls until the first jump.
  float victim_weight_ = 1;  // A running mean.
  float surplus_ = 0;
  // Since the last victim.
  int32_t seen_in_vain_ = 0;
  int32_t lowest_in_vain_ = kNobody;

  uint32_t swept_at_ = 0;  // A tick.
  uint32_t newcomers_in_a_row_ = 0;
  uint32_t first_ = 0;
  uint32_t end_ = 0;
  std::array<State, kMostNewcomers> states_;
  std::array<uint64_t, kMostNewcomers> wheres_{};
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_SWEEP_H_
