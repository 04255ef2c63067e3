#ifndef PANNIER_REPLAY_ADVICE_ADVISOR_H_
#define PANNIER_REPLAY_ADVICE_ADVISOR_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "pannier/options.h"
#include "replay/advice/comparison.h"
#include "replay/advice/shape.h"
#include "replay/advice/study.h"

namespace pannier {

struct Question {
  // At least one, all with the same objective. Their budgets do not count.
  std::vector<Options> policies;
  // Those to choose from. With none, any will do.
  std::vector<uint64_t> budgets = {};
  // Asks for the least budget with this hit ratio, up to the largest of `budgets`.
  std::optional<double> target_hit_ratio = {};
};

struct Recommendation {
  // Why it has its budget.
  enum class Reason { kGiven, kEnough, kBestOfThoseTried, kTarget };

  Options options;
  size_t curve = 0;
  Reason reason = Reason::kGiven;
  Result result = {};
  Fidelity fidelity = Fidelity::kOverhead;
  Ratios bound = {};
  // The least in which LRU does as well. Nothing if it never does, or nobody looked.
  std::optional<uint64_t> lru_budget = {};
};

struct Advice {
  Comparison comparison;
  size_t focus = 0;  // The index of the budget to show in detail.
  std::optional<double> target_hit_ratio = {};
  std::optional<Recommendation> recommendation = {};  // Nothing where the target is out of reach.
};

// Compares the policies with the live overhead included, and chooses a cache. Where that takes
// little time and memory, real caches have the last word. Throws as Replay does.
Advice Advise(const Study& study, const Shape& shape, const Question& question);

// Chooses among the results that are there, and adds the bounds.
Advice BestOf(const Study& study, Comparison comparison);

// Unlike Options::ToString, it names the policy even if that is the default.
std::string SettingsOf(Options options);

}  // namespace pannier

#endif  // PANNIER_REPLAY_ADVICE_ADVISOR_H_
