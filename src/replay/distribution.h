#ifndef PANNIER_REPLAY_DISTRIBUTION_H_
#define PANNIER_REPLAY_DISTRIBUTION_H_

#include <cstdint>
#include <string_view>

#include "base/random.h"

namespace pannier {

// The standard library's distributions differ from one vendor to the next, so these are our own.

// Evenly spread over (0, 1), without the ends.
double Uniform(Random& random);

// Ranks from 0, where rank r has the weight 1 / (r + 1)^skew. It takes constant time and memory,
// by rejection-inversion (Hörmann and Derflinger, "Rejection-inversion to generate variates from
// monotone discrete distributions").
class Zipf {
 public:
  // There is at least one rank, and the skew is any finite number from 0 up.
  Zipf(uint64_t ranks, double skew);

  uint64_t operator()(Random& random) const;

 private:
  double Area(double x) const;  // Under x^-skew, from 1 to x.
  double InverseArea(double area) const;

  double ranks_;
  double skew_;
  double low_;
  double high_;
};

// How sizes or costs are spread.
class Distribution {
 public:
  static constexpr std::string_view kForms =
      "fixed:VALUE, uniform:MIN,MAX, lognormal:MEDIAN,SIGMA[,MIN,MAX] or pareto:MIN,ALPHA[,MAX]";

  // Each reads one of kForms, or a bare VALUE, and throws std::invalid_argument for anything else.
  // Without limits of their own, the long-tailed forms keep sizes from 1 B to 1 GiB.
  static Distribution OfSizes(std::string_view text);
  static Distribution OfCosts(std::string_view text);

  // Always 1.
  Distribution() = default;

  // A draw beyond a limit becomes that limit.
  double operator()(Random& random) const;

 private:
  enum class Shape { kUniform, kLogNormal, kPareto };

  Distribution(std::string_view text, double (*parse)(std::string_view), double min, double max);

  Shape shape_ = Shape::kUniform;
  double min_ = 1;
  double max_ = 1;
  double median_ = 0;
  double tail_ = 0;  // Sigma or alpha.
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_DISTRIBUTION_H_
