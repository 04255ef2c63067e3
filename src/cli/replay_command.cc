#include <algorithm>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "cli/cache_flags.h"
#include "cli/command.h"
#include "cli/output.h"
#include "cli/report.h"
#include "cli/study_flags.h"
#include "replay/report/words.h"

namespace pannier {
namespace {

// The results of caches in the order of CacheFlags, which may repeat a budget or a policy.
Comparison Gather(std::span<const Options> caches, std::span<const Result> results,
                  Fidelity fidelity) {
  Comparison comparison = {.fidelity = fidelity, .aim = caches.front().objective};
  std::vector<uint64_t>& budgets = comparison.budgets;
  for (const Options& cache : caches) budgets.push_back(cache.budget);
  std::ranges::sort(budgets);
  budgets.erase(std::unique(budgets.begin(), budgets.end()), budgets.end());
  for (size_t i = 0; i < caches.size(); ++i) {
    auto curve = std::ranges::find(comparison.curves, caches[i].policy, &Curve::name);
    if (curve == comparison.curves.end()) curve = comparison.curves.insert(curve, {caches[i]});
    curve->results.resize(budgets.size());
    curve->results[comparison.IndexOf(caches[i].budget)] = results[i];
  }
  return comparison;
}

// The two default budgets would make poor curves.
std::vector<uint64_t> BudgetsForCharts(const Trace& trace) {
  std::vector<uint64_t> budgets;
  for (const char* const share : {"0.1%", "0.3%", "3%", "30%", "100%"}) {
    budgets.push_back(Amount(share, nullptr).Of(trace.unsampled_unique_bytes()));
  }
  std::erase(budgets, 0);
  return budgets;
}

// Each budget's results and then their bound, and last the ceiling.
std::string TableOf(const Study& study, std::span<const Options> caches,
                    std::span<const Result> results, const Comparison& comparison) {
  Cells cells = {
      {"policy", "budget", "hits", "byte hits", "cost saved", "cold", "capacity", "changed"}};
  std::vector kinds = {MissKind::kCold, MissKind::kCapacity, MissKind::kChanged};
  if (study.ceiling().misses_of(MissKind::kExpired) != 0) {
    cells.front().emplace_back("expired");
    kinds.push_back(MissKind::kExpired);
  }
  const auto add = [&](const std::string& name, const std::string& budget, const Ratios& ratios) {
    cells.push_back({name, budget});
    for (const double share : ratios.shares) cells.back().push_back(Percent(share, 2));
  };
  const auto add_result = [&](const std::string& name, const std::string& budget,
                              const Result& result) {
    add(name, budget, result.tally.ratios());
    for (const MissKind kind : kinds) cells.back().push_back(Percent(result.share_of(kind), 2));
  };
  for (size_t i = 0; i < caches.size(); ++i) {
    const uint64_t budget = caches[i].budget;
    const std::string size = RoundedSize(static_cast<double>(budget));
    add_result(caches[i].policy, size, results[i]);
    if (i + 1 < caches.size() && caches[i + 1].budget == budget) continue;
    add("(bound)", size, comparison.bounds[comparison.IndexOf(budget)]);
  }
  add_result("(ceiling)", "unlimited", study.ceiling());
  return Aligned(cells);
}

class ReplayCommand final : public Command {
 public:
  About about() const override {
    return {"replay", "Compare policies and budgets on a trace",
            CacheFlags::Help() +
                "\nExample:\n"
                "  pannier replay monday.csv.zst --policy adaptive,lru --budget 1%,64MiB"};
  }

  std::vector<Flag> Flags() override {
    std::vector<Flag> flags = caches_.Flags();
    flags.push_back({"--live", "", "Use a real cache, with real values, shards and overhead",
                     [this](std::string_view) { live_ = true; }, "", Flag::Kind::kSwitch});
    flags_.AddTo(flags);
    return flags;
  }

  void Run() override {
    caches_.WarnOfIdleSettings();
    const Trace trace = flags_.Read();
    const std::vector<Options> caches = caches_.Caches(trace.unsampled_unique_bytes());
    if (!live_ && caches.front().shards > 1) PrintWarning("setting 'shards' needs --live");
    const Fidelity fidelity = live_ ? Fidelity::kLive : Fidelity::kSizesAlone;
    const Study study = flags_.Begin(trace, caches.front());
    const std::vector<Result> results = study.Run(caches, fidelity, "replaying");

    Comparison comparison = Gather(caches, results, fidelity);
    if (flags_.wants_page() && !live_ && !caches_.Given("budget")) {
      comparison.AddBudgets(study, BudgetsForCharts(trace));
    }
    const Advice advice = BestOf(study, std::move(comparison));
    if (flags_.wants_page()) flags_.WritePage(study, ShapeOf(study), advice);

    Report report = {.trace = flags_.TraceFigures(study),
                     .table = TableOf(study, caches, results, advice.comparison)};
    for (size_t i = 0; i < caches.size(); ++i) {
      const Ratios& bound = advice.comparison.bounds[advice.comparison.IndexOf(caches[i].budget)];
      report.results.push_back(DetailedRow(caches[i], results[i], fidelity, bound));
    }
    flags_.Finish(report);
  }

 private:
  CacheFlags caches_{"all", "1%,10%"};
  StudyFlags flags_;
  bool live_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeReplayCommand() { return std::make_unique<ReplayCommand>(); }

}  // namespace pannier
