#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/units.h"
#include "cli/cache_flags.h"
#include "cli/command.h"
#include "cli/report.h"
#include "cli/study_flags.h"
#include "replay/fit.h"
#include "replay/replay.h"
#include "replay/report/words.h"

namespace pannier {
namespace {

bool HasCosts(const Trace& trace) {
  Trace::Reader reader(trace);
  for (uint64_t i = 0; i < trace.steps(); ++i) {
    if (reader.NextStep().cost != 1) return true;
  }
  return false;
}

// Without a working set or a period, `static` keeps its first keys for ever.
bool IsUnplannedStatic(const Options& options) {
  return options.policy == "static" && !options.policy_settings.contains("static.snapshot") &&
         !options.policy_settings.contains("static.period");
}

// Policies down, and budgets across.
std::string Matrix(const Comparison& comparison) {
  Cells cells = {{"policy"}};
  for (const uint64_t budget : comparison.budgets) cells.back().push_back(BriefSize(budget));
  for (const Curve& curve : comparison.curves) {
    cells.push_back({curve.name()});
    for (const Result& result : curve.results) {
      cells.back().push_back(Percent(result.ratio(comparison.aim)));
    }
  }
  cells.push_back({"(bound)"});
  for (const Ratios& bound : comparison.bounds)
    cells.back().push_back(Percent(bound[comparison.aim]));
  return Aligned(cells);
}

std::string TableOf(const Study& study, const Advice& advice) {
  const Comparison& comparison = advice.comparison;
  std::string text = "The " + RatioName(comparison.aim) + " at each budget, " +
                     FidelityWords(comparison.fidelity) + ":\n\n" + Matrix(comparison) + "\n";
  for (const Curve& curve : comparison.curves) {
    if (!curve.tuned) continue;
    text += "The tuned partitions:";
    for (const char* const name : {"partitioned.limits", "partitioned.shares"}) {
      text.append(" ").append(name).append("=").append(curve.options.policy_settings.at(name));
    }
    text += "\n\n";
  }
  for (const std::string& line : Findings(study, advice)) text += line + "\n";
  if (advice.recommendation)
    text.append("\n").append(SettingsOf(advice.recommendation->options)) += '\n';
  return text;
}

Row AdviceRow(const Options& options, bool tuned, const Result& result, Fidelity fidelity,
              const Ratios& bound) {
  Row row = DetailedRow(options, result, fidelity, bound);
  row.insert(row.end(), {{"tuned", "", tuned}, {"settings", "", SettingsOf(options)}});
  return row;
}

std::vector<Row> ResultRows(const Comparison& comparison) {
  std::vector<Row> rows;
  for (size_t at = 0; at < comparison.budgets.size(); ++at) {
    for (const Curve& curve : comparison.curves) {
      rows.push_back(AdviceRow(WithBudget(curve.options, comparison.budgets[at]), curve.tuned,
                               curve.results[at], comparison.fidelity, comparison.bounds[at]));
    }
  }
  return rows;
}

// Empty where there is none.
Row RecommendationRow(const Advice& advice) {
  if (!advice.recommendation) return {};
  const Recommendation& choice = *advice.recommendation;
  Row row = AdviceRow(choice.options, advice.comparison.curves[choice.curve].tuned, choice.result,
                      choice.fidelity, choice.bound);
  row.push_back({"lru_budget_bytes", "", nullptr});
  if (choice.lru_budget) row.back().value = *choice.lru_budget;
  return row;
}

class AdviseCommand final : public Command {
 public:
  About about() const override {
    return {"advise", "Choose a policy and a budget for a trace",
            CacheFlags::Help() +
                "\nExample:\n"
                "  pannier advise access.log.1.gz access.log --target-hit-ratio 90% --report "
                "advice.html"};
  }

  std::vector<Flag> Flags() override {
    std::vector<Flag> flags = caches_.Flags();
    std::ranges::find(flags, "--budget", &Flag::name)->help =
        "Sizes to choose from, or percentages of the unique bytes (default: any)";
    std::ranges::find(flags, "--objective", &Flag::name)->help =
        "What to save: hits, bytes or cost (default: cost if there are costs and no target, or "
        "else hits)";
    flags.push_back({"--target-hit-ratio", "SHARE",
                     "Find the least budget that reaches this, such as 0.9 or 90%",
                     [this](std::string_view text) { target_ = ParseShare(text); }});
    flags_.AddTo(flags);
    return flags;
  }

  void Run() override {
    caches_.WarnOfIdleSettings();
    const Trace trace = flags_.Read();
    const Question question = QuestionFor(trace);
    const Study study = flags_.Begin(trace, question.policies.front());
    const Shape shape = ShapeOf(study);
    const Advice advice = Advise(study, shape, question);
    if (flags_.wants_page()) flags_.WritePage(study, shape, advice);
    flags_.Finish({.trace = flags_.TraceFigures(study),
                   .results = ResultRows(advice.comparison),
                   .table = TableOf(study, advice),
                   .recommendation = RecommendationRow(advice)});
  }

 private:
  Question QuestionFor(const Trace& trace) const {
    Question question = {.policies = {}, .target_hit_ratio = target_};
    // A live cache would take the time of each load as its cost, of which such a trace says
    // nothing.
    const bool aim_at_hits = !caches_.Given("objective") && (target_ || !HasCosts(trace));
    const auto add_new = [](auto& list, const auto& item) {
      if (std::ranges::find(list, item) == list.end()) list.push_back(item);
    };
    for (Options& cache : caches_.Caches(trace.unsampled_unique_bytes())) {
      if (caches_.Given("budget")) add_new(question.budgets, cache.budget);
      if (aim_at_hits) cache.objective = Objective::kHits;
      // The advice names a recording's lifetimes, since its figures depend on them.
      add_new(question.policies, FitToTrace(WithBudget(cache, 0), trace.provenance()));
    }
    if (question.policies.size() > 1) std::erase_if(question.policies, IsUnplannedStatic);
    return question;
  }

  CacheFlags caches_{"all", "0"};
  StudyFlags flags_;
  std::optional<double> target_;
};

}  // namespace

std::unique_ptr<Command> MakeAdviseCommand() { return std::make_unique<AdviseCommand>(); }

}  // namespace pannier
