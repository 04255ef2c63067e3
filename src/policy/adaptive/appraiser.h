#ifndef PANNIER_POLICY_ADAPTIVE_APPRAISER_H_
#define PANNIER_POLICY_ADAPTIVE_APPRAISER_H_

#include <algorithm>
#include <cstdint>

#include "base/relaxed.h"
#include "policy/adaptive/clock.h"
#include "policy/adaptive/cost_model.h"
#include "policy/adaptive/history.h"
#include "policy/adaptive/reuse_model.h"
#include "policy/kind.h"

namespace pannier::adaptive {

// The bits of a record's History.
using State = Relaxed<uint32_t>;

// What all shards learn together.
struct Shared {
  explicit Shared(const PolicyConfig& config)
      : clock(config.capacity, config.shards()), reuse(config.capacity) {}

  Clock clock;
  ReuseModel reuse;
  CostModel costs;
};

// Called out of line, this returns through memory, and every sample stalls on it.
[[gnu::always_inline]] inline KeyFeatures See(Record& record, uint32_t tick) {
  const History history = {record.state<State>().load()};
  return {history.pattern(), SizeClass(record.size()), history.AgeAt(tick)};
}

// Below any sum of logarithms.
inline constexpr int32_t kWorthless = -1024 * kLogUnit;

// Gives a record's worth: the Log of rank x cost / size.
struct Appraiser {
  [[gnu::always_inline]] int32_t operator()(Record& record) const {
    return (*this)(record, See(record, tick));
  }

  [[gnu::always_inline]] int32_t operator()(const Record& record, KeyFeatures key) const {
    if (key.age >= kMaxAge) return kWorthless;
    const auto size = static_cast<int64_t>(std::max<uint64_t>(record.size(), 1));
    return shared.reuse.HitDensity(key) + shared.costs.Expect(record.cost()) -
           Log(static_cast<float>(size));
  }

  const Shared& shared;
  uint32_t tick;
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_APPRAISER_H_
