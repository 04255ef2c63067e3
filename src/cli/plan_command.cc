#include <algorithm>
#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/text.h"
#include "base/units.h"
#include "cli/amount.h"
#include "cli/cache_flags.h"
#include "cli/command.h"
#include "cli/input_flags.h"
#include "cli/output.h"
#include "cli/report.h"
#include "engine/support/settings.h"
#include "replay/plan_trace.h"

namespace pannier {
namespace {

using Unit = Figure::Unit;

constexpr std::array<std::string_view, 4> kPlanSettings = {"budget", "objective", "compression",
                                                           "max_value_size"};

class PlanCommand final : public Command {
 public:
  About about() const override {
    return {"plan", "Choose a working set for the static policy, and write it as a snapshot",
            "Objects are ranked by references x cost / size, and each that still fits is taken.\n"
            "\nExample:\n"
            "  pannier plan monday.csv.zst --budget 64MiB -o monday.snapshot \\\n"
            "      --root /var/www --set compression=lz4"};
  }

  std::vector<Flag> Flags() override {
    std::vector<Flag> flags = {
        {"--budget", "SIZE|P%", "Required: a size, or a percentage of the unique bytes",
         [this](std::string_view text) { Set("budget", text); }},
        {"-o,--output", "FILE", "Required: the snapshot to write",
         [this](std::string_view path) { output_ = path; }},
        {"--objective", "NAME", "What the plan saves: hits, bytes or cost (default: cost)",
         [this](std::string_view name) { Set("objective", name); }},
        {"--root", "DIR", "Pack the contents of the files that the keys name in this folder",
         [this](std::string_view folder) { root_.emplace(std::string(folder)); }},
        {"--overhead", "SIZE", "Charge each entry its key and this much, besides its value",
         [this](std::string_view text) { plan_.overhead = ParseSize(text); }},
        SetFlag("compression=lz4 or max_value_size=SIZE", std::bind_front(&PlanCommand::Set, this)),
        FormatFlag(format_)};
    input_.AddTo(flags);
    return flags;
  }

  void Run() override {
    CheckArguments();
    const Trace trace = input_.Read();
    CheckProvenance(trace.provenance());
    cache_.budget = budget_.Of(trace.unique_bytes());
    Planner planner = CountRequests(trace, PrintWarning);
    Report report;
    report.trace = TraceRow(trace.requests(), trace.unique_keys(), trace.unique_bytes());
    input_.AddFigures(trace, report.trace);
    if (root_) {
      const FileCounts files = MeasureFiles(trace, *root_, planner, PrintWarning);
      report.trace.insert(report.trace.end(), {{"files_found", "found", files.found},
                                               {"files_missing", "missing", files.missing},
                                               {"files_skipped", "skipped", files.skipped}});
      plan_.contents = [this](std::string_view key) { return root_->Read(key); };
    }
    const PlanSummary summary = planner.Write(output_, cache_, plan_);
    if (summary.entries == 0) PrintWarning("nothing fits in the budget, so the plan is empty");
    report.results.push_back(PlanRow(summary, trace.requests()));
    Print(Render(report, format_));
  }

 private:
  void Set(std::string_view name, std::string_view value) {
    if (!given_.emplace(name).second) {
      throw std::invalid_argument("setting " + Quote(name) + " is given twice");
    }
    if (name == "budget") {
      budget_ = Amount(value, ParseSize);
    } else {
      cache_.Set(name, value);
    }
    if (std::ranges::find(kPlanSettings, name) == kPlanSettings.end()) {
      PrintWarning("setting " + Quote(name) + " has no effect on a plan");
    }
  }

  void CheckArguments() const {
    if (!given_.contains("budget")) throw std::invalid_argument("--budget is required; try --help");
    if (output_.empty()) throw std::invalid_argument("--output is required; try --help");
    if (output_ == "-") throw std::invalid_argument("--output: a snapshot needs a file");
    input_.CheckOutput("--output", output_);
    if (cache_.compression != Compression::kNone && !root_) {
      PrintWarning("setting 'compression' needs --root");
    }
  }

  static void CheckProvenance(const Provenance& provenance) {
    if (!provenance.has_keys) {
      throw std::runtime_error(
          "a plan needs keys, and the trace has only their fingerprints; record it with "
          "trace.keys=true");
    }
    if (provenance.sample != 1) {
      PrintWarning(
          "the trace is a sample of the keys, so the plan leaves out all the others; record it "
          "with trace.sample=1");
    }
  }

  Row PlanRow(const PlanSummary& summary, uint64_t requests) const {
    const double covered = static_cast<double>(summary.references) / static_cast<double>(requests);
    return {{"objective", "objective", std::string(NameOf(cache_.objective))},
            {"budget_bytes", "budget", cache_.budget, Unit::kBytes},
            {"entries", "entries", summary.entries},
            {"values", "values", summary.values},
            {"original_bytes", "size", summary.original_bytes, Unit::kBytes},
            {"charged_bytes", "charged", summary.charged_bytes, Unit::kBytes},
            {"references", "", summary.references},
            {"coverage", "coverage", covered, Unit::kRatio}};
  }

  InputFlags input_;
  std::string output_;
  std::set<std::string> given_;  // The names that were set.
  Amount budget_;
  Options cache_;
  PlanOptions plan_;
  std::optional<ContentRoot> root_;
  Format format_ = Format::kTable;
};

}  // namespace

std::unique_ptr<Command> MakePlanCommand() { return std::make_unique<PlanCommand>(); }

}  // namespace pannier
