#include "replay/report/axis.h"

#include <absl/strings/str_format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "replay/report/words.h"

namespace pannier {
namespace {

constexpr double kMostIntervals = 6;
// Keeps a value that lies on a tick from being rounded past it.
constexpr double kSlack = 1e-9;
constexpr double kLeastShareSpan = 0.05;

constexpr std::array<std::pair<double, const char*>, 4> kTimeUnits = {
    {{1, "s"}, {60, "min"}, {3600, "h"}, {86400, "d"}}};
constexpr double kLeastTimeUnitsInSpan = 3;

// The least of 1, 2 or 5 times a power of ten that is no less than `step`.
double RoundStep(double step) {
  const double power = std::pow(10, std::floor(std::log10(step)));
  for (const double digit : {1, 2, 5}) {
    if (digit * power >= step * (1 - kSlack)) return digit * power;
  }
  return 10 * power;
}

std::string ShortCount(double count) {
  constexpr std::array kSuffixes = {"", "k", "M", "G", "T"};
  size_t suffix = 0;
  for (; count >= 1000 - kSlack && suffix + 1 < kSuffixes.size(); ++suffix) count /= 1000;
  return absl::StrFormat("%.4g%s", count, kSuffixes[suffix]);
}

}  // namespace

Axis::Axis(Kind kind, double least, double most) : kind_(kind) {
  for (const auto& [unit, name] : kTimeUnits) {
    if (kind != Kind::kSeconds || (unit > 1 && most < kLeastTimeUnitsInSpan * unit)) break;
    unit_ = unit;
    unit_name_ = name;
  }
  low_ = Scaled(least);
  high_ = Scaled(most);
  if (kind == Kind::kShare) {
    low_ = std::min(low_, 1 - kLeastShareSpan);
    high_ = std::max(high_, low_ + kLeastShareSpan);
  } else if (high_ - low_ < (kind == Kind::kSeconds ? kSlack : 1)) {
    low_ = std::max(0.0, low_ - (logarithmic() ? 1 : 0));
    high_ += 1;
  }
  const double even_step = (high_ - low_) / kMostIntervals;
  step_ = logarithmic() ? std::ceil(even_step) : RoundStep(even_step);
  if (kind == Kind::kCount) step_ = std::max(step_, 1.0);
  if (kind == Kind::kShare) {
    low_ = step_ * std::floor(low_ / step_ + kSlack);
    high_ = step_ * std::ceil(high_ / step_ - kSlack);
  }
  const double first = std::ceil(low_ / step_ - kSlack);
  for (int i = 0; (first + i) * step_ <= high_ + step_ * kSlack; ++i) {
    ticks_.push_back(Unscaled(std::abs((first + i) * step_)));
  }
}

std::string Axis::TickLabel(double tick) const {
  if (kind_ == Kind::kShare) return Percent(tick, 0);
  return kind_ == Kind::kCount || kind_ == Kind::kLogCount ? ShortCount(tick) : Label(tick);
}

std::string Axis::Label(double value) const {
  if (kind_ == Kind::kShare) return Percent(value, 2);
  if (kind_ == Kind::kLogBytes) return RoundedSize(value, /*brief=*/true);
  if (kind_ == Kind::kSeconds) return absl::StrFormat("%.4g %s", value / unit_, unit_name_);
  return Grouped(static_cast<uint64_t>(value));
}

double Axis::Scaled(double value) const {
  if (!logarithmic()) return value / unit_;
  value = std::max(value, 1.0);
  return kind_ == Kind::kLogBytes ? std::log2(value) : std::log10(value);
}

double Axis::Unscaled(double scaled) const {
  if (!logarithmic()) return scaled * unit_;
  return std::pow(kind_ == Kind::kLogBytes ? 2 : 10, scaled);
}

}  // namespace pannier
