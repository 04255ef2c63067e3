#include "cli/study_flags.h"

#include <sys/stat.h>

#include <stdexcept>

#include "base/text.h"
#include "base/units.h"
#include "cli/output.h"
#include "replay/report/page.h"

namespace pannier {
namespace {

// A page is for showing, so it gets the permissions of any new file.
void ShareAsUsual(File& file) {
  constexpr mode_t kReadAndWrite = 0666;
  const mode_t mask = umask(0);
  umask(mask);
  (void)fchmod(file.descriptor(), kReadAndWrite & ~mask);  // Some file systems have no modes.
}

}  // namespace

void StudyFlags::AddTo(std::vector<Flag>& flags) {
  flags.push_back({"--warmup", "N|P%", "Requests at the start that are not counted",
                   [this](std::string_view text) { warmup_ = Amount(text, ParseCount); }, "0"});
  flags.push_back(FormatFlag(format_));
  flags.push_back(
      {"--report", "FILE.html", "Also write a page with charts", [this](std::string_view path) {
         if (path.empty() || path == "-") throw std::invalid_argument("name a file");
         page_path_ = path;
       }});
  input_.AddTo(flags);
}

Trace StudyFlags::Read() {
  if (!page_path_.empty()) {
    input_.CheckOutput("--report", page_path_);
    // As in "--report *.log", where the first log would be lost.
    if (!page_path_.ends_with(".html") && !page_path_.ends_with(".htm")) {
      throw std::invalid_argument("--report: expected a name that ends in .html, got " +
                                  Quote(page_path_));
    }
    ShareAsUsual(page_.emplace(page_path_).file());
  }
  return input_.Read();
}

Study StudyFlags::Begin(const Trace& trace, const Options& shared) {
  const uint64_t warmup = warmup_.Of(trace.requests());
  if (warmup >= trace.requests()) {
    throw std::invalid_argument("--warmup: it leaves none of the " +
                                std::to_string(trace.requests()) + " requests to count");
  }
  const Provenance& provenance = trace.provenance();
  if (shared.policy_settings.contains("static.snapshot") &&
      (!provenance.has_keys || provenance.sample != 1)) {
    PrintWarning("setting 'static.snapshot' needs a trace of all keys, with trace.keys=true");
  }
  return {trace, shared, warmup,
          [this](std::string_view stage, double share) { progress_.Show(stage, share); }};
}

void StudyFlags::WritePage(const Study& study, const Shape& shape, const Advice& advice) {
  page_->file().Write(ReportPage(input_.paths(), study, shape, advice));
  page_->Commit();
}

Row StudyFlags::TraceFigures(const Study& study) const {
  const Trace& trace = study.trace();
  const Tally& ceiling = study.ceiling().tally;
  Row row = TraceRow(trace.requests(), trace.unique_keys(), trace.unique_bytes());
  row.push_back(
      {"warmup_requests", study.warmup() != 0 ? "requests of warm-up" : "", study.warmup()});
  row.insert(row.end(), {{"hit_ratio_ceiling", "", ceiling.hit_ratio()},
                         {"byte_hit_ratio_ceiling", "", ceiling.byte_hit_ratio()},
                         {"cost_saved_ratio_ceiling", "", ceiling.cost_saved_ratio()}});
  input_.AddFigures(trace, row);
  return row;
}

void StudyFlags::Finish(const Report& report) {
  progress_.Wipe();
  Print(Render(report, format_));
}

Row DetailedRow(const Options& options, const Result& result, Fidelity fidelity,
                const Ratios& bound) {
  Row row = ResultRow(options, result.tally);
  row.insert(row.end(), {{"live", "", fidelity == Fidelity::kLive},
                         {"cold_misses", "", result.misses_of(MissKind::kCold)},
                         {"capacity_misses", "", result.misses_of(MissKind::kCapacity)},
                         {"changed_misses", "", result.misses_of(MissKind::kChanged)},
                         {"expired_misses", "", result.misses_of(MissKind::kExpired)},
                         {"hit_ratio_bound", "", bound[Objective::kHits]},
                         {"byte_hit_ratio_bound", "", bound[Objective::kBytes]},
                         {"cost_saved_ratio_bound", "", bound[Objective::kCost]}});
  return row;
}

}  // namespace pannier
