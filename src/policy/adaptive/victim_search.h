#ifndef PANNIER_POLICY_ADAPTIVE_VICTIM_SEARCH_H_
#define PANNIER_POLICY_ADAPTIVE_VICTIM_SEARCH_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "policy/adaptive/history.h"
#include "policy/adaptive/shortlist.h"
#include "policy/policy.h"

namespace pannier::adaptive {

// Finds a record of low worth in one shard. It samples until it has one under a bar, and the bar
// moves so as to hold the mean effort steady. So samples go to the evictions that lack a good
// victim.
//
// A `worth_of` gives a record's worth now, as a sum of a few Logs.
class VictimSearch {
 public:
  explicit VictimSearch(Sampler& sampler) : sampler_(sampler) {}

  void Offer(Record& record, int32_t worth) { shortlist_.Offer(record, worth); }
  void Forget(const Record& record) {
    if (shortlist_.Drop(record)) may_repeat_ = false;
  }

  // `entries` counts the whole cache's.
  template <typename WorthOf>
  Victim Next(float entries, WorthOf worth_of) {
    Victim victim = shortlist_.Lowest(worth_of);
    // An answer that the host has not acted on is repeated once. Any longer, and a shard with one
    // unlucky answer would be passed over while its poor entries pile up.
    if (victim.record != nullptr && std::exchange(may_repeat_, false)) return victim;
    may_repeat_ = true;

    int batches = 0;
    while (batches < kMaxBatches &&
           (victim.record == nullptr || victim.worth > bar_ || unsampled_ >= kMaxUnsampled)) {
      Sample(worth_of);
      victim = shortlist_.Lowest(worth_of);
      ++batches;
    }
    ++unsampled_;
    bar_ += kBarStep * (batches - std::clamp(kCheapEntries / (entries + 1), 1.0, kMaxMeanBatches));
    if (batches != 0) bar_ = std::clamp(bar_, victim.worth - kBarReach, victim.worth + kBarReach);
    return victim;
  }

  // The batch is valid until the next call.
  std::span<Record*> Draw() { return std::span(batch_).first(sampler_.Sample(batch_)); }

  // Draws a batch and shortlists its two lowest.
  template <typename WorthOf>
  std::span<Record*> Sample(WorthOf worth_of) {
    unsampled_ = 0;
    const std::span<Record*> sample = Draw();
    // Each worth carries its index in its low bits, which spares a branch that would mispredict.
    int32_t lowest = INT32_MAX;
    int32_t second = INT32_MAX;
    for (size_t index = 0; index < sample.size(); ++index) {
      const int32_t tagged = (worth_of(*sample[index]) << kBatchBits) | static_cast<int32_t>(index);
      second = std::min(second, std::max(lowest, tagged));
      lowest = std::min(lowest, tagged);
    }
    for (const int32_t tagged : {lowest, second}) {
      if (tagged == INT32_MAX) break;
      Offer(*sample[static_cast<size_t>(tagged) % batch_.size()], tagged >> kBatchBits);
    }
    return sample;
  }

 private:
  // Records are sampled eight at a time, so that their cache misses overlap.
  static constexpr int kBatchBits = 3;
  // An eviction takes one batch on average. A cache with fewer entries than this takes more: its
  // records lie in the processor's cache, and each of its evictions matters more.
  static constexpr double kCheapEntries = 8192;
  static constexpr double kMaxMeanBatches = 3;
  static constexpr int kMaxBatches = 8;
  // The bar moves by half a percent for each batch over or under the mean, and is kept near enough
  // to the victims that it catches up at once when costs change scale.
  static constexpr double kBarStep = 2;
  static constexpr double kBarReach = 4 * kLogUnit;
  // However good the victims at hand, no more searches than this go by without a sample.
  static constexpr uint32_t kMaxUnsampled = 8;

  Sampler& sampler_;
  Shortlist shortlist_;
  std::array<Record*, size_t{1} << kBatchBits> batch_{};
  double bar_ = 0;
  bool may_repeat_ = false;
  uint32_t unsampled_ = 0;
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_VICTIM_SEARCH_H_
