#include "replay/advice/advisor.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "base/units.h"
#include "replay/advice/budget_search.h"
#include "replay/advice/tuning.h"
#include "replay/live_client.h"
#include "replay/machine.h"

namespace pannier {
namespace {

using Reason = Recommendation::Reason;

constexpr uint64_t kLeastBudget = 64 << 10;  // Every policy works in this much.
constexpr uint64_t kMostBudget = uint64_t{1} << 62;
constexpr int kDoublingsInRange = 10;

// The simulation is near enough for the best live policy to be among its first few.
constexpr size_t kFinalists = 3;

// A live run is made only within these limits, which keep it to some seconds. They are fixed so
// that the advice does not depend on the machine.
constexpr double kMostLiveMemory = 1 << 30;
constexpr double kMostLiveMissedBytes = 16 * kMostLiveMemory;
constexpr uint64_t kMostLiveSteps = 10'000'000;
// For the budgets that a search goes on to, with rounding and a copy of the largest value.
constexpr double kLiveMemoryMargin = 4;

uint64_t PowerOfTwoAbove(double bytes) {
  return std::bit_ceil(static_cast<uint64_t>(std::min(bytes, static_cast<double>(kMostBudget))));
}

// More than a live cache needs to hold all of the trace's objects at once.
double Footprint(const Trace& trace) {
  constexpr double kBytesForEachKey = 256;
  auto bytes = static_cast<double>(trace.unique_bytes());
  for (uint32_t key = 0; key < trace.unique_keys(); ++key) {
    bytes += static_cast<double>(trace.key_text(key).size()) + kBytesForEachKey;
  }
  return kWidestRounding * bytes;
}

Recommendation RecommendAt(const Comparison& comparison, size_t curve, size_t index) {
  return {.options = comparison.CacheAt(curve, index),
          .curve = curve,
          .result = comparison.curves[curve].results[index],
          .fidelity = comparison.fidelity};
}

std::vector<size_t> RankedAt(const Comparison& comparison, size_t index) {
  std::vector<Options> caches;
  caches.reserve(comparison.curves.size());
  for (const Curve& curve : comparison.curves) caches.push_back(curve.options);
  return Ranked(caches, comparison.ResultsAt(index), comparison.aim);
}

Reason ReasonAt(const Study& study, const Comparison& comparison, size_t index) {
  const double enough = kEnoughOfCeiling * study.ceiling().ratio(comparison.aim);
  return comparison.BestAt(index) >= enough ? Reason::kEnough : Reason::kBestOfThoseTried;
}

class Advisor {
 public:
  Advisor(const Study& study, const Question& question)
      : study_(study),
        question_(question),
        target_(question.target_hit_ratio),
        footprint_(Footprint(study.trace())),
        least_(LeastBudgetForAll()),
        ample_(PowerOfTwoAbove(footprint_ / sample() + static_cast<double>(least_))) {
    comparison_.aim = target_ ? Objective::kHits : question.policies.front().objective;
    for (const Options& policy : question.policies) comparison_.curves.push_back({policy});
  }

  Advice Run(const Shape& shape) && {
    Sweep();
    Tune(shape);
    const size_t focus = Focus();
    std::optional<Recommendation> chosen = target_ ? ReachTarget() : ChooseAt(focus);
    if (question_.budgets.size() < 2) DropFlatEnd(focus);

    std::vector<uint64_t> budgets = comparison_.budgets;
    if (chosen) budgets.push_back(chosen->options.budget);
    comparison_.bounds = study_.Bounds(budgets);
    if (chosen) {
      chosen->bound = comparison_.bounds.back();
      comparison_.bounds.pop_back();
      chosen->lru_budget = LruBudgetToMatch(*chosen);
    }
    return {std::move(comparison_), focus, target_, std::move(chosen)};
  }

 private:
  double sample() const { return study_.trace().provenance().sample; }

  // Settings that no budget suits are left for the first run to complain of.
  uint64_t LeastBudgetForAll() const {
    const uint64_t usual = PowerOfTwoAbove(kLeastBudget / sample());
    for (uint64_t budget = usual; budget <= kMostBudget; budget *= 2) {
      const auto opens = [&](const Options& any) {
        return study_.CanOpen(WithBudget(any, budget));
      };
      if (std::ranges::all_of(question_.policies, opens)) return budget;
    }
    return usual;
  }

  // With a target, the largest budget that was given is the limit.
  uint64_t Most() const {
    return target_ && !question_.budgets.empty() ? std::ranges::max(question_.budgets) : ample_;
  }

  // Unless there is a list of budgets, doubles from well below the one to choose.
  void Sweep() {
    std::vector<uint64_t> budgets = question_.budgets;
    if (budgets.size() > 1) return comparison_.AddBudgets(study_, budgets);
    for (int halvings = 0; halvings <= kDoublingsInRange; ++halvings) {
      const uint64_t budget = std::bit_floor(Most()) >> halvings;
      if (budget >= least_) budgets.push_back(budget);
    }
    comparison_.AddBudgets(study_, budgets);
    while (Focus() < 2 && comparison_.budgets.front() / 2 >= least_) {
      comparison_.AddBudgets(study_, {std::bit_floor(comparison_.budgets.front() - 1)});
    }
  }

  size_t Focus() const {
    const std::vector<uint64_t>& budgets = comparison_.budgets;
    if (target_) return comparison_.FirstReaching(*target_).value_or(budgets.size() - 1);
    if (question_.budgets.size() != 1) return comparison_.Knee(study_.ceiling());
    return comparison_.IndexOf(question_.budgets.front());
  }

  // Tuning may bring a smaller budget into focus, where the layout is good but was not tuned.
  void Tune(const Shape& shape) {
    const auto found = std::ranges::find(question_.policies, "partitioned", &Options::policy);
    if (found == question_.policies.end()) return;
    const std::optional<Options> tuned =
        TunePartitions(study_, shape, WithBudget(*found, comparison_.budgets[Focus()]),
                       comparison_.aim, std::min(least_, comparison_.budgets.front()));
    if (tuned) comparison_.AddCurve(study_, {.options = *tuned, .tuned = true});
  }

  // Leaves out the largest budgets where they show nothing new.
  void DropFlatEnd(size_t focus) {
    constexpr double kFlat = 0.001;
    const auto is_flat_at = [&](size_t index) {
      return std::ranges::all_of(comparison_.curves, [&](const Curve& curve) {
        return std::ranges::all_of(kObjectives, [&](Objective objective) {
          return curve.results.back().ratio(objective) - curve.results[index].ratio(objective) <
                 kFlat;
        });
      });
    };
    size_t last = comparison_.budgets.size() - 1;
    while (last > focus + 1 && is_flat_at(last - 1)) --last;
    comparison_.DropBudgetsFrom(last + 1);
  }

  bool IsCheapLive(const Recommendation& choice) const {
    const Tally& tally = choice.result.tally;
    const double memory =
        std::min(footprint_, static_cast<double>(choice.options.budget) * sample());
    return memory <= kMostLiveMemory && study_.trace().steps() <= kMostLiveSteps &&
           tally.bytes - tally.hit_bytes <= kMostLiveMissedBytes &&
           kLiveMemoryMargin * memory <= static_cast<double>(AvailableMemory());
  }

  // The best of some curves at any budget, and all their results.
  Recommendation Contest(const std::vector<size_t>& curves, uint64_t budget, Fidelity fidelity,
                         std::vector<Result>& results) const {
    std::vector<Options> caches;
    for (const size_t curve : curves) {
      // A trial must not overwrite the file that the advised cache is to record in.
      caches.emplace_back(WithBudget(comparison_.curves[curve].options, budget)).trace = {};
    }
    results =
        study_.Run(caches, fidelity,
                   fidelity == Fidelity::kLive ? "trying a real cache" : "seeking the budget");
    const std::vector<size_t> order = Ranked(caches, results, comparison_.aim);
    const auto reaching =
        std::ranges::find_if(order, [&](size_t i) { return Reaches(results[i]); });
    const size_t best = reaching != order.end() ? *reaching : order.front();
    return {.options = WithBudget(comparison_.curves[curves[best]].options, budget),
            .curve = curves[best],
            .result = results[best],
            .fidelity = fidelity};
  }

  bool Reaches(const Result& result) const {
    return result.tally.hit_ratio() >= target_.value_or(0);
  }

  std::vector<size_t> FinalistsAt(size_t index) const {
    std::vector<size_t> curves = RankedAt(comparison_, index);
    curves.resize(std::min(curves.size(), kFinalists));
    return curves;
  }

  Recommendation ChooseAt(size_t index) const {
    const std::vector<size_t> finalists = FinalistsAt(index);
    Recommendation choice = RecommendAt(comparison_, finalists.front(), index);
    if (std::vector<Result> results; IsCheapLive(choice)) {
      choice = Contest(finalists, choice.options.budget, Fidelity::kLive, results);
    }
    choice.reason =
        question_.budgets.size() == 1 ? Reason::kGiven : ReasonAt(study_, comparison_, index);
    return choice;
  }

  // The least budget in a range at which one of the curves reaches the target. A curve that fails
  // where another succeeds is not tried lower down.
  std::optional<Recommendation> Seek(std::vector<size_t> curves, uint64_t least, uint64_t most,
                                     std::optional<uint64_t> guess, Fidelity fidelity) const {
    std::optional<Recommendation> found;
    LeastBudget(least, most, guess, [&](uint64_t budget) {
      std::vector<Result> results;
      Recommendation best = Contest(curves, budget, fidelity, results);
      if (!Reaches(best.result)) return false;
      found = std::move(best);
      found->reason = Reason::kTarget;
      std::vector<size_t> left;
      for (size_t i = 0; i < curves.size(); ++i) {
        if (Reaches(results[i])) left.push_back(curves[i]);
      }
      curves = std::move(left);
      return true;
    });
    return found;
  }

  std::optional<Recommendation> ReachTarget() const {
    const std::optional<size_t> index = comparison_.FirstReaching(*target_);
    if (!index) return std::nullopt;
    const std::vector<uint64_t>& budgets = comparison_.budgets;
    const uint64_t least = std::min(least_, budgets.front());
    std::optional<Recommendation> simulated =
        Seek(RankedAt(comparison_, *index), *index == 0 ? least : budgets[*index - 1],
             budgets[*index], std::nullopt, Fidelity::kOverhead);
    if (!simulated || !IsCheapLive(*simulated)) return simulated;
    return Seek({simulated->curve}, least, Most(), simulated->options.budget, Fidelity::kLive);
  }

  std::optional<uint64_t> LruBudgetToMatch(const Recommendation& choice) const {
    if (choice.options.policy == "lru") return choice.options.budget;
    Options lru = choice.options;
    lru.policy = "lru";
    return LeastBudget(least_, ample_, std::nullopt, [&](uint64_t budget) {
      lru.budget = budget;
      const Result result = study_.Run({&lru, 1}, Fidelity::kOverhead, "matching with LRU")[0];
      return result.ratio(comparison_.aim) >= choice.result.ratio(comparison_.aim);
    });
  }

  const Study& study_;
  const Question& question_;
  const std::optional<double> target_;
  const double footprint_;
  const uint64_t least_;  // A budget in which every policy works.
  const uint64_t ample_;  // One in which nothing need be evicted.
  Comparison comparison_;
};

}  // namespace

Advice Advise(const Study& study, const Shape& shape, const Question& question) {
  return Advisor(study, question).Run(shape);
}

Advice BestOf(const Study& study, Comparison comparison) {
  comparison.bounds = study.Bounds(comparison.budgets);
  const size_t focus = comparison.Knee(study.ceiling());
  Recommendation best = RecommendAt(comparison, RankedAt(comparison, focus).front(), focus);
  best.reason =
      comparison.budgets.size() == 1 ? Reason::kGiven : ReasonAt(study, comparison, focus);
  best.bound = comparison.bounds[focus];
  return {.comparison = std::move(comparison), .focus = focus, .recommendation = std::move(best)};
}

std::string SettingsOf(Options options) {
  const std::string head = "budget=" + FormatSize(options.budget) + " policy=" + options.policy;
  options.policy = Options().policy;
  const std::string all = options.ToString();  // The budget comes first.
  return head + all.substr(std::min(all.find(' '), all.size()));
}

}  // namespace pannier
