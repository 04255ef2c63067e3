#ifndef PANNIER_POLICY_ADAPTIVE_SHORTLIST_H_
#define PANNIER_POLICY_ADAPTIVE_SHORTLIST_H_

#include <array>
#include <cstddef>
#include <cstdint>

#include "policy/policy.h"

namespace pannier::adaptive {

// The few records of lowest worth that a shard has come across and not yet evicted.
class Shortlist {
 public:
  void Offer(Record& record, int32_t worth) {
    if (count_ == kLength && worth >= worths_[0]) return;
    Drop(record);
    if (count_ == kLength) Erase(0);
    size_t place = count_++;
    for (; place != 0 && worths_[place - 1] <= worth; --place) {
      worths_[place] = worths_[place - 1];
      records_[place] = records_[place - 1];
    }
    worths_[place] = worth;
    records_[place] = &record;
  }

  // Returns whether the record was listed.
  bool Drop(const Record& record) {
    for (size_t place = count_; place-- > 0;) {
      if (records_[place] != &record) continue;
      Erase(place);
      return true;
    }
    return false;
  }

  // A listed record may have been hit since, so the lowest is valued again before it is named.
  template <typename WorthOf>
  Victim Lowest(WorthOf worth_of) {
    if (count_ == 0) return {};
    // Bounded, because other threads may keep changing what records are worth.
    for (size_t round = 0; round < kLength; ++round) {
      Record& record = *records_[count_ - 1];
      const int32_t worth = worth_of(record);
      if (worth == worths_[count_ - 1]) break;
      --count_;
      Offer(record, worth);
    }
    return {records_[count_ - 1], static_cast<double>(worths_[count_ - 1])};
  }

 private:
  // Enough to carry a lucky sample over the next few evictions.
  static constexpr size_t kLength = 8;

  void Erase(size_t place) {
    for (--count_; place < count_; ++place) {
      worths_[place] = worths_[place + 1];
      records_[place] = records_[place + 1];
    }
  }

  // From the highest worth to the lowest.
  std::array<Record*, kLength> records_{};
  std::array<int32_t, kLength> worths_{};
  size_t count_ = 0;
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_SHORTLIST_H_
