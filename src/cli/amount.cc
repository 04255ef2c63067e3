#include "cli/amount.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "base/text.h"
#include "base/units.h"

namespace pannier {
namespace {

// Percentages become whole numbers, so that 0.7% of 1,000 is 7 and not 6.999.
constexpr uint64_t kPartsInPercent = 1'000'000'000;
constexpr double kMaxPercent = 1e6;

}  // namespace

Amount::Amount(std::string_view text, uint64_t (*parse)(std::string_view))
    : percent_(text.ends_with('%')) {
  if (!percent_) {
    number_ = parse(text);
    return;
  }
  const double percent = ParseNumber(text.substr(0, text.size() - 1));
  if (percent > kMaxPercent) {
    throw std::invalid_argument("expected at most 1000000%, got " + Quote(text));
  }
  number_ = static_cast<uint64_t>(std::llround(percent * kPartsInPercent));
}

uint64_t Amount::Of(uint64_t whole) const {
  if (!percent_) return number_;
  const __uint128_t part = static_cast<__uint128_t>(whole) * number_ / kPartsInPercent / 100;
  return static_cast<uint64_t>(std::min<__uint128_t>(part, UINT64_MAX));
}

}  // namespace pannier
