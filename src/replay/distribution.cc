#include "replay/distribution.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/text.h"
#include "base/units.h"
#include "pannier/put.h"

namespace pannier {
namespace {

constexpr double kDefaultMaxSize = 1 << 30;
constexpr double kMaxCost = std::numeric_limits<float>::max();

double ParseValueSize(std::string_view text) {
  const uint64_t size = ParseSize(text);
  if (size > kMaxValueSize) {
    throw std::invalid_argument("expected a size below 1TiB, got " + Quote(text));
  }
  return static_cast<double>(size);
}

double ParseCost(std::string_view text) { return std::min(ParseNumber(text), kMaxCost); }

// Box and Muller's transform.
double Normal(Random& random) {
  const double radius = std::sqrt(-2 * std::log(Uniform(random)));
  return radius * std::cos(2 * std::numbers::pi * Uniform(random));
}

}  // namespace

double Uniform(Random& random) { return (static_cast<double>(random() >> 12) + 0.5) * 0x1p-52; }

Zipf::Zipf(uint64_t ranks, double skew)
    : ranks_(static_cast<double>(ranks)),
      skew_(skew),
      low_(Area(1.5) - 1),
      high_(Area(ranks_ + 0.5)) {}

uint64_t Zipf::operator()(Random& random) const {
  for (;;) {
    const double area = low_ + Uniform(random) * (high_ - low_);
    const double rank = std::clamp(std::round(InverseArea(area)), 1.0, ranks_);
    if (area >= Area(rank + 0.5) - std::pow(rank, -skew_)) return static_cast<uint64_t>(rank) - 1;
  }
}

// expm1 and log1p keep both exact as the skew nears 1.
double Zipf::Area(double x) const {
  const double power = 1 - skew_;
  return power == 0 ? std::log(x) : std::expm1(power * std::log(x)) / power;
}

double Zipf::InverseArea(double area) const {
  const double power = 1 - skew_;
  return std::exp(power == 0 ? area : std::log1p(std::max(-1.0, power * area)) / power);
}

Distribution Distribution::OfSizes(std::string_view text) {
  return {text, ParseValueSize, 1, kDefaultMaxSize};
}

Distribution Distribution::OfCosts(std::string_view text) { return {text, ParseCost, 0, kMaxCost}; }

Distribution::Distribution(std::string_view text, double (*parse)(std::string_view), double min,
                           double max)
    : min_(min), max_(max) {
  const size_t colon = text.find(':');
  const bool bare = colon == std::string_view::npos && text.find_first_of("0123456789.") == 0;
  const std::string_view name = bare ? "fixed" : text.substr(0, colon);
  const std::vector<std::string_view> values = Split(bare ? text : text.substr(colon + 1), ',');
  if (name == "fixed" && values.size() == 1 && values[0] != name) {
    min_ = max_ = parse(values[0]);
  } else if (name == "uniform" && values.size() == 2) {
    min_ = parse(values[0]);
    max_ = parse(values[1]);
  } else if (name == "lognormal" && (values.size() == 2 || values.size() == 4)) {
    shape_ = Shape::kLogNormal;
    median_ = parse(values[0]);
    tail_ = ParseNumber(values[1]);
    if (values.size() == 4) {
      min_ = parse(values[2]);
      max_ = parse(values[3]);
    }
    if (median_ == 0 || median_ < min_ || median_ > max_) {
      throw std::invalid_argument("MEDIAN must be above 0 and from MIN to MAX in " + Quote(text));
    }
  } else if (name == "pareto" && (values.size() == 2 || values.size() == 3)) {
    shape_ = Shape::kPareto;
    min_ = parse(values[0]);
    tail_ = ParseNumber(values[1]);
    if (values.size() == 3) max_ = parse(values[2]);
    if (min_ == 0 || tail_ == 0) {
      throw std::invalid_argument("MIN and ALPHA must be above 0 in " + Quote(text));
    }
  } else {
    throw std::invalid_argument("expected " + std::string(kForms) + ", got " + Quote(text));
  }
  if (min_ > max_) throw std::invalid_argument("MIN is above MAX in " + Quote(text));
}

double Distribution::operator()(Random& random) const {
  if (shape_ == Shape::kUniform) return min_ + Uniform(random) * (max_ - min_);
  const double draw = shape_ == Shape::kLogNormal ? median_ * std::exp(tail_ * Normal(random))
                                                  : min_ * std::pow(Uniform(random), -1 / tail_);
  return std::clamp(draw, min_, max_);
}

}  // namespace pannier
