// The partitions affect each other through lending, and each may have any policy, so a layout is
// judged by simulating it. The search starts from the best of a few layouts cut from the trace's
// sizes, and then moves single limits and shares while that helps: first far, then less far.

#include "replay/advice/tuning.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include "base/units.h"
#include "replay/advice/comparison.h"

namespace pannier {
namespace {

constexpr size_t kMostPartitions = 5;
constexpr int kMostRounds = 6;
// Less is as likely to be a quirk of this very trace.
constexpr double kLeastGain = 0.0002;

// Limits and weights lie on a grid with two steps to a doubling.
constexpr int kStepsInDoubling = 2;
constexpr int kLargestLimit = 40 * kStepsInDoubling;
constexpr int kWholeInPercent = 100;

// The limits, and then a weight for each partition, in steps of the grid.
using Layout = std::vector<int>;

size_t LimitCount(const Layout& layout) { return layout.size() / 2; }

bool IsValid(const Layout& layout) {
  const std::span limits(layout.data(), LimitCount(layout));
  return limits.front() >= kStepsInDoubling && limits.back() <= kLargestLimit &&
         std::ranges::adjacent_find(limits, std::greater_equal()) == limits.end();
}

std::string LimitsText(const Layout& layout) {
  std::string text;
  for (const int step : std::span(layout).first(LimitCount(layout))) {
    const uint64_t power = uint64_t{1} << step / kStepsInDoubling;
    text += FormatSize(step % kStepsInDoubling == 0 ? power : power + power / 2) + ",";
  }
  text.pop_back();
  return text;
}

// In whole percent, and at least one each.
std::string SharesText(const Layout& layout) {
  std::vector<double> weights;
  for (const int step : std::span(layout).subspan(LimitCount(layout))) {
    weights.push_back(std::exp2(static_cast<double>(step) / kStepsInDoubling));
  }
  const double whole = std::accumulate(weights.begin(), weights.end(), 0.0);
  std::vector<long> shares;
  shares.reserve(weights.size());
  for (const double weight : weights) {
    shares.push_back(std::max(1L, std::lround(kWholeInPercent * weight / whole)));
  }
  *std::ranges::max_element(shares) +=
      kWholeInPercent - std::accumulate(shares.begin(), shares.end(), 0L);
  std::string text;
  for (const long share : shares) text += std::to_string(share) + "%,";
  text.pop_back();
  return text;
}

Options WithLayout(Options options, const Layout& layout) {
  options.Set("partitioned.limits", LimitsText(layout));
  options.Set("partitioned.shares", SharesText(layout));
  return options;
}

// The share of the whole that lies in each bin and those below.
Doublings Cumulative(const Doublings& bins) {
  Doublings sums;
  std::partial_sum(bins.begin(), bins.end(), sums.begin());
  const double whole = std::max(sums.back(), 1.0);
  for (double& sum : sums) sum /= whole;
  return sums;
}

// Cuts the sizes into about even parts of requests and bytes together. Each cut comes with equal
// shares, and with shares that go by what `aim` counts.
std::vector<Layout> FirstLayouts(const Shape& shape, Objective aim) {
  constexpr double kLeastShare = 0.01;
  const Doublings requests = Cumulative(shape.requests_by_size);
  const Doublings bytes = Cumulative(shape.bytes_by_size);
  const Doublings& counted = aim == Objective::kBytes ? bytes : requests;
  const auto weight_of = [&](double share) {
    return static_cast<int>(
        std::lround(kStepsInDoubling * std::log2(std::max(share, kLeastShare))));
  };
  std::vector<Layout> layouts;
  for (size_t parts = 2; parts <= kMostPartitions; ++parts) {
    Layout limits;
    std::vector<int> weights;
    double below = 0;
    for (size_t bin = 1; requests[bin] < 1 && limits.size() + 1 < parts; ++bin) {
      const double cut = static_cast<double>(limits.size() + 1) / static_cast<double>(parts);
      const bool is_last_chance = requests[bin + 1] == 1 && requests[bin] > requests[0];
      if ((requests[bin] + bytes[bin]) / 2 < cut && !is_last_chance) continue;
      limits.push_back(static_cast<int>(bin) * kStepsInDoubling);
      weights.push_back(weight_of(counted[bin] - below));
      below = counted[bin];
    }
    if (limits.empty()) continue;
    weights.push_back(weight_of(1 - below));
    layouts.emplace_back(limits).resize(limits.size() + weights.size());
    limits.insert(limits.end(), weights.begin(), weights.end());
    layouts.push_back(limits);
  }
  return layouts;
}

class Search {
 public:
  Search(const Study& study, const Options& cache, Objective aim)
      : study_(study), cache_(cache), aim_(aim) {}

  const Layout& best() const { return best_; }
  double best_ratio() const { return best_ratio_; }

  // Returns the ratio of each layout, which is below zero for one that is not valid.
  std::vector<double> Try(const std::vector<Layout>& layouts) {
    std::vector<Layout> fresh;
    std::vector<Options> caches;
    for (const Layout& layout : layouts) {
      if (!ratios_.emplace(layout, -1).second || !IsValid(layout)) continue;
      fresh.push_back(layout);
      caches.push_back(WithLayout(cache_, layout));
    }
    const std::vector<Result> results =
        study_.Run(caches, Fidelity::kOverhead, "tuning the partitions");
    for (size_t i = 0; i < fresh.size(); ++i) {
      const double ratio = ratios_[fresh[i]] = results[i].ratio(aim_);
      if (ratio < best_ratio_ + kLeastGain) continue;
      best_ = fresh[i];
      best_ratio_ = ratio;
    }
    std::vector<double> ratios;
    ratios.reserve(layouts.size());
    for (const Layout& layout : layouts) ratios.push_back(ratios_[layout]);
    return ratios;
  }

  // Tries each figure of the best layout up and down, and then all the moves that helped together.
  bool Improve(int stride) {
    const Layout start = best_;
    const double start_ratio = best_ratio_;
    std::vector<Layout> neighbours;
    for (size_t i = 0; i < start.size(); ++i) {
      for (const int move : {stride, -stride}) neighbours.emplace_back(start)[i] += move;
    }
    const std::vector<double> ratios = Try(neighbours);
    Layout together = start;
    for (size_t i = 0; i < start.size(); ++i) {
      const double up = ratios[2 * i];
      const double down = ratios[2 * i + 1];
      if (std::max(up, down) > start_ratio) together[i] += up > down ? stride : -stride;
    }
    Try({together});
    return best_ != start;
  }

 private:
  const Study& study_;
  const Options& cache_;
  const Objective aim_;
  std::map<Layout, double> ratios_;
  Layout best_;
  double best_ratio_ = -1;
};

bool FixesPartitions(const Options& cache) {
  const auto& settings = cache.policy_settings;
  const auto policies = settings.find("partitioned.policies");
  return settings.contains("partitioned.limits") || settings.contains("partitioned.shares") ||
         (policies != settings.end() && policies->second.find(',') != std::string::npos);
}

}  // namespace

std::optional<Options> TunePartitions(const Study& study, const Shape& shape, const Options& cache,
                                      Objective aim, uint64_t least_budget) {
  std::vector<Layout> layouts = FirstLayouts(shape, aim);
  if (FixesPartitions(cache) || layouts.empty()) return std::nullopt;
  // As near to the paper's as the grid comes: 2KiB and 6KiB, with 9%, 18% and 73%.
  layouts.push_back({22, 25, 0, 2, 6});
  std::erase_if(layouts, [&](const Layout& layout) {
    return !IsValid(layout) || !study.CanOpen(WithBudget(WithLayout(cache, layout), least_budget));
  });
  if (layouts.empty()) return std::nullopt;

  Search search(study, cache, aim);
  search.Try(layouts);
  for (int round = 0, stride = kStepsInDoubling; round < kMostRounds && stride > 0; ++round) {
    if (!search.Improve(stride)) --stride;
  }
  const Result untuned = study.Run({&cache, 1}, Fidelity::kOverhead, "tuning the partitions")[0];
  if (search.best_ratio() < untuned.ratio(aim) + kLeastGain) return std::nullopt;
  return WithLayout(cache, search.best());
}

}  // namespace pannier
