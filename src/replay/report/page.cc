#include "replay/report/page.h"

#include "replay/report/html.h"
#include "replay/report/sections.h"
#include "replay/report/style.h"
#include "replay/report/words.h"

namespace pannier {
namespace {

constexpr size_t kListedFiles = 8;

// The policy is a second guard, behind HtmlText. The icon keeps a browser from asking for one.
constexpr const char* kHead = R"html(
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
)html";

std::string FileName(const std::string& path) {
  return path == "-" ? "standard input" : HtmlText(path);
}

std::string Tile(const std::string& name, const std::string& value) {
  return Element("div", Element("dt", name) + Element("dd", value));
}

std::string Sources(std::span<const std::string> files, const Study& study) {
  std::string html;
  for (const std::string& file : files.first(std::min(files.size(), kListedFiles))) {
    html.append(html.empty() ? "" : ", ").append(Element("code", FileName(file)));
  }
  if (files.size() > kListedFiles) html += " and " + Grouped(files.size() - kListedFiles) + " more";
  if (const double sample = study.trace().provenance().sample; sample != 1) {
    html += " · a sample of " + Percent(sample, 2) + " of the keys, with budgets for all of them";
  }
  if (study.warmup() != 0) html += " · " + Grouped(study.warmup()) + " requests of warm-up";
  return Element("p", html);
}

std::string Header(std::span<const std::string> files, const Study& study, const Advice& advice) {
  const Trace& trace = study.trace();
  const auto& choice = advice.recommendation;
  const std::string verdict =
      choice ? HtmlText(choice->options.policy) + ", " + BriefSize(choice->options.budget) : "none";
  const std::string tiles =
      Tile("Requests", Grouped(trace.requests())) + Tile("Keys", Grouped(trace.unique_keys())) +
      Tile("Unique bytes", BriefSize(trace.unique_bytes())) +
      Tile("Hits without a limit", Percent(study.ceiling().tally.hit_ratio())) +
      Tile("Recommended", Element(R"(a href="#recommendation")", verdict));
  return Element("header", Element("h1", "Pannier cache report") + Sources(files, study) +
                               Element("dl", tiles));
}

std::string Cells(const char* tag, const std::vector<std::string>& cells) {
  std::string html;
  for (const std::string& cell : cells) html += Element(tag, HtmlText(cell));
  return Element("tr", html) + "\n";
}

std::string ResultCells(const std::string& name, const std::string& budget, const Ratios& ratios,
                        const Result* result) {
  std::vector<std::string> cells = {name, budget};
  for (const double share : ratios.shares) cells.push_back(Percent(share, 2));
  for (const MissKind kind :
       {MissKind::kCold, MissKind::kCapacity, MissKind::kChanged, MissKind::kExpired}) {
    cells.push_back(result != nullptr ? Grouped(result->misses_of(kind)) : "");
  }
  return Cells("td", cells);
}

std::string AllFigures(const Study& study, const Comparison& comparison) {
  std::string rows = Cells("th", {"policy", "budget", "hits", "byte hits", "cost saved",
                                  "cold misses", "capacity", "changed", "expired"});
  for (size_t at = 0; at < comparison.budgets.size(); ++at) {
    const std::string budget = BriefSize(comparison.budgets[at]);
    for (const Curve& curve : comparison.curves) {
      const Result& result = curve.results[at];
      rows += ResultCells(curve.name(), budget, result.tally.ratios(), &result);
    }
    rows += ResultCells("offline bound", budget, comparison.bounds[at], nullptr);
  }
  rows += ResultCells("unlimited cache", "", study.ceiling().tally.ratios(), &study.ceiling());
  return Element(R"(details class="card")",
                 Element("summary", "All figures") + Element("table", rows));
}

std::string RecommendationSection(const Study& study, const Advice& advice) {
  std::string html;
  for (const std::string& line : Findings(study, advice)) html += Element("p", HtmlText(line));
  if (advice.recommendation) {
    if (advice.recommendation->fidelity == Fidelity::kSizesAlone) {
      html += Element("p", "For figures with the overhead, run <code>pannier advise</code>.");
    }
    html += Element("pre", HtmlText(SettingsOf(advice.recommendation->options)));
  }
  return Element(R"(section id="recommendation")",
                 Element("h2", "Recommendation") + Element(R"(div class="card")", html));
}

}  // namespace

std::string ReportPage(std::span<const std::string> files, const Study& study, const Shape& shape,
                       const Advice& advice) {
  const std::string head = kHead + Element("title", "Pannier: " + FileName(files.front())) +
                           Element("style", StyleSheet(advice.comparison.curves.size()));
  const std::string main =
      PolicySection(study, shape, advice) + WorkloadSection(study.trace(), shape) +
      RecommendationSection(study, advice) + AllFigures(study, advice.comparison);
  const std::string body = Header(files, study, advice) + Element("main", main);
  return "<!DOCTYPE html>\n" +
         Element(R"(html lang="en")", Element("head", head) + Element("body", body)) + "\n";
}

}  // namespace pannier
