#ifndef PANNIER_POLICY_PARTS_SHARED_SUM_H_
#define PANNIER_POLICY_PARTS_SHARED_SUM_H_

#include <cmath>

#include "base/relaxed.h"

namespace pannier {

// One shard's part in a sum over the whole cache. A shard reports only when its part has changed
// noticeably, which keeps threads off each other's cache lines. With one shard the sum is exact.
class SharedSum {
 public:
  explicit SharedSum(Relaxed<double>& total) : total_(total) {}

  double whole() const { return total_.load() - reported_ + own_; }

  void Add(double amount) {
    own_ += amount;
    if (std::abs(own_ - reported_) <= own_ * kTolerance) return;
    total_.Add(own_ - reported_);
    reported_ = own_;
  }

  // Follows a scaling of the total, which one shard does for all.
  void Scale(double factor) {
    own_ *= factor;
    reported_ *= factor;
  }

 private:
  // The most that the sum is off by. No policy's result turns on so little.
  static constexpr double kTolerance = 1.0 / 64;

  Relaxed<double>& total_;
  double own_ = 0;
  double reported_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_POLICY_PARTS_SHARED_SUM_H_
