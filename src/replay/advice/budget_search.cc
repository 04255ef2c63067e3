#include "replay/advice/budget_search.h"

#include <algorithm>
#include <cstddef>
#include <vector>

namespace pannier {
namespace {

// Goes 100, 102 ... 200, 205 ... 500, 510 ... 1000, 1020, and so on.
uint64_t NextRoundNumber(uint64_t number) {
  uint64_t scale = 1;
  while (number / scale >= 1000) scale *= 10;
  const uint64_t digits = number / scale;
  return number + scale * (digits < 100 ? 1 : digits < 200 ? 2 : digits < 500 ? 5 : 10);
}

// Round numbers of KiB, then of MiB and so on, each unit from where one more is a small step.
std::vector<uint64_t> Rungs(uint64_t least, uint64_t most) {
  constexpr uint64_t kFirstNumber = 40;
  constexpr int kLargestUnitShift = 50;
  std::vector<uint64_t> rungs = {least};
  for (int shift = 10; shift <= kLargestUnitShift; shift += 10) {
    const uint64_t last = std::min((kFirstNumber << 10) - 1, (most - 1) >> shift);
    for (uint64_t number = kFirstNumber; number <= last; number = NextRoundNumber(number)) {
      if (number << shift > least) rungs.push_back(number << shift);
    }
  }
  if (most > least) rungs.push_back(most);
  return rungs;
}

}  // namespace

std::optional<uint64_t> LeastBudget(uint64_t least, uint64_t most, std::optional<uint64_t> guess,
                                    const std::function<bool(uint64_t)>& suffices) {
  const std::vector<uint64_t> rungs = Rungs(least, most);
  const auto count = static_cast<ptrdiff_t>(rungs.size());
  // The answer lies above `low`, and no higher than `high`.
  ptrdiff_t low = -1;
  ptrdiff_t high = count;
  const auto narrow = [&](ptrdiff_t rung) {
    const bool enough = suffices(rungs[rung]);
    (enough ? high : low) = rung;
    return enough;
  };
  if (guess) {
    ptrdiff_t rung = std::min(std::ranges::lower_bound(rungs, *guess) - rungs.begin(), count - 1);
    for (ptrdiff_t stride = 1; low < rung && rung < high; stride *= 2) {
      rung += narrow(rung) ? -stride : stride;
    }
  }
  while (high - low > 1) narrow(low + (high - low) / 2);
  return high < count ? std::optional(rungs[high]) : std::nullopt;
}

}  // namespace pannier
