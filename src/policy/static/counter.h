#ifndef PANNIER_POLICY_STATIC_COUNTER_H_
#define PANNIER_POLICY_STATIC_COUNTER_H_

#include <algorithm>
#include <bit>
#include <cstdint>
#include <limits>

#include "base/random.h"
#include "base/relaxed.h"
#include "policy/static/shared.h"

namespace pannier::static_caching {

// Counts one shard's requests. A key's gain is what its requests in this period would have cost as
// misses, and its worth is gain / size. The common sums of Periods follow each change.
class Counter {
 public:
  explicit Counter(Shared& shared) : shared_(shared) {}

  static float WorthOf(float gain, uint64_t size) {
    return gain / std::max(static_cast<float>(size), 1.0F);
  }
  static float RequestsIn(float gain, const Record& record) { return gain / CostOf(record); }

  // The period that the shard is in.
  uint64_t period() const { return period_.load(); }
  void set_period(uint64_t period) { period_.store(period); }

  // Returns the new gain of a key that had `gain` and `size`.
  float CountPut(float gain, uint64_t size, const Record& record) const {
    Withdraw(gain, size);
    gain = Sum(gain, CostOf(record));
    AddDemand(gain, record.size(), 1);
    return gain;
  }

  // May run at any time.
  void CountHit(Relaxed<float>& gain, const Record& record, Access access) const {
    const float before = gain.load();
    float amount = CostOf(record);
    // A hot key is counted in strides, so that its readers seldom write to it.
    if (before >= 2 * kExactRequests * amount) {
      const float ratio = std::min(before / (kExactRequests * amount), kMaxStride);
      const uint64_t stride = std::bit_floor(static_cast<uint64_t>(ratio));
      if (Scale(Mix(access.hash + access.now), stride) != 0) return;
      amount *= static_cast<float>(stride);
    }
    const float after = Sum(before, amount);
    gain.store(after);
    if (before != 0 && LevelOf(before, record.size()) == LevelOf(after, record.size())) return;
    Withdraw(before, record.size());
    AddDemand(after, record.size(), 1);
  }

  void Withdraw(float gain, uint64_t size) const { AddDemand(gain, size, -1); }

 private:
  // Enough that the count is good to a few percent beyond it.
  static constexpr float kExactRequests = 512;
  static constexpr float kMaxStride = 1 << 30;
  // Keys that cost nothing rank last, but still by their requests.
  static constexpr float kLeastCost = 1e-20F;

  static float CostOf(const Record& record) { return std::max(record.cost(), kLeastCost); }
  static float Sum(float a, float b) { return std::min(a + b, std::numeric_limits<float>::max()); }
  static Periods::Level LevelOf(float gain, uint64_t size) {
    return Periods::LevelOf(WorthOf(gain, size));
  }

  void AddDemand(float gain, uint64_t size, int64_t sign) const {
    if (gain == 0 || size > shared_.ShareOf(shared_.capacity.load())) return;
    const auto room = static_cast<int64_t>(shared_.RoomOf(size));
    shared_.periods->Add(period(), LevelOf(gain, size), sign * room);
  }

  Shared& shared_;
  Relaxed<uint64_t> period_;
};

}  // namespace pannier::static_caching

#endif  // PANNIER_POLICY_STATIC_COUNTER_H_
