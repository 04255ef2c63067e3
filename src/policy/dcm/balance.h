#ifndef PANNIER_POLICY_DCM_BALANCE_H_
#define PANNIER_POLICY_DCM_BALANCE_H_

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "base/relaxed.h"
#include "policy/dcm/fading.h"

namespace pannier::dcm {

// What all shards share, so that an entry has the same worth in any of them.
class Balance {
 public:
  // The b of p = b / age. It is the rate of exchange between the two areas' values, and so sets the
  // split. At its limits one area or the other has nearly all the room.
  static constexpr double kLeastBias = 0x1p-10;
  static constexpr double kFirstBias = 0x1p-3;
  static constexpr double kMostBias = 0x1p4;
  // How often the bias doubles in a turnover in which only recency would have gained.
  static constexpr double kDoublingsPerTurnover = 2;

  double bias() const { return bias_.load(); }
  Wear wear() const { return wear_.load(); }

  // A shard that last reported `before` entries now has `after`.
  void Report(uint64_t before, uint64_t after) { entries_.Add(after - before); }

  // A shard has made `evictions`, and its ghost buffers lean toward recency by `lean`, from -1 to
  // 1. Of two shards that call at once, one may not get to move the bias.
  void Advance(uint64_t evictions, double lean) {
    const Wear passed = evictions * kTurnover / std::max(entries_.load(), evictions);
    wear_.Add(passed);
    const double doublings = lean * kDoublingsPerTurnover * static_cast<double>(passed) / kTurnover;
    bias_.store(std::clamp(bias() * std::exp2(doublings), kLeastBias, kMostBias));
  }

 private:
  Relaxed<double> bias_{kFirstBias};
  Relaxed<Wear> wear_;
  Relaxed<uint64_t> entries_;
};

}  // namespace pannier::dcm

#endif  // PANNIER_POLICY_DCM_BALANCE_H_
