#ifndef PANNIER_REPLAY_ADVICE_COMPARISON_H_
#define PANNIER_REPLAY_ADVICE_COMPARISON_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "pannier/options.h"
#include "replay/advice/study.h"
#include "replay/result.h"

namespace pannier {

// A budget is enough once it gets this share of what an unlimited cache would.
inline constexpr double kEnoughOfCeiling = 0.95;

// One policy, with its settings, at each budget.
struct Curve {
  std::string name() const { return tuned ? options.policy + " (tuned)" : options.policy; }

  Options options;  // But for the budget.
  bool tuned = false;
  std::vector<Result> results = {};
};

// Policies over a range of budgets.
struct Comparison {
  // Runs every curve at those of `more` that are new.
  void AddBudgets(const Study& study, std::vector<uint64_t> more);
  // Runs a new curve at every budget.
  void AddCurve(const Study& study, Curve curve);
  void DropBudgetsFrom(size_t index);

  // Where the budget is, or would go.
  size_t IndexOf(uint64_t budget) const;
  Options CacheAt(size_t curve, size_t index) const;
  std::vector<Result> ResultsAt(size_t index) const;
  double BestAt(size_t index) const;
  // The index of the least budget at which some curve has this ratio.
  std::optional<size_t> FirstReaching(double ratio) const;
  // That of the least budget that is enough, or else of the least that does as well as any.
  size_t Knee(const Result& ceiling) const;

  Fidelity fidelity = Fidelity::kOverhead;
  Objective aim = Objective::kHits;    // The ratio by which results are ranked.
  std::vector<uint64_t> budgets = {};  // Rising.
  std::vector<Curve> curves = {};
  std::vector<Ratios> bounds = {};  // For each budget. Set last, as the functions leave it alone.
};

Options WithBudget(Options options, uint64_t budget);

// The indexes of the caches, the best first. The default policy takes no lock to read, and follows
// changes in the traffic, so another must be clearly ahead to come before it.
std::vector<size_t> Ranked(std::span<const Options> caches, std::span<const Result> results,
                           Objective aim);

}  // namespace pannier

#endif  // PANNIER_REPLAY_ADVICE_COMPARISON_H_
