#include <algorithm>
#include <cctype>

#include "replay/report/chart.h"
#include "replay/report/html.h"
#include "replay/report/sections.h"
#include "replay/report/words.h"

namespace pannier {
namespace {

constexpr size_t kFirstCurve = 2;

// The ceiling, the bound and then each curve, without points.
std::vector<Series> Roster(const Advice& advice) {
  std::vector<Series> roster = {{"unlimited cache", "ceiling"}, {"offline bound", "bound"}};
  for (size_t i = 0; i < advice.comparison.curves.size(); ++i) {
    const bool leads = advice.recommendation && advice.recommendation->curve == i;
    std::string classes = "s";
    classes.append(std::to_string(i)).append(leads ? " lead" : "");
    roster.push_back({advice.comparison.curves[i].name(), classes});
  }
  return roster;
}

std::string DrawWithLeadOnTop(Chart chart) {
  std::erase_if(chart.series, [](const Series& series) { return series.points.empty(); });
  const auto lead = std::ranges::find_if(
      chart.series, [](const Series& series) { return series.classes.ends_with("lead"); });
  if (lead != chart.series.end()) std::rotate(lead, lead + 1, chart.series.end());
  return Draw(chart);
}

std::string Legend(const Advice& advice) {
  std::vector<Series> roster = Roster(advice);
  std::rotate(roster.begin(), roster.begin() + kFirstCurve, roster.end());
  std::string html;
  for (const Series& series : roster) {
    html += Element("label class=\"" + series.classes + "\"",
                    R"(<input type="checkbox" checked>)" + HtmlText(series.name));
  }
  return Element(R"(div class="legend")", html);
}

std::string CaptionOf(Objective objective, const Tally& totals) {
  if (objective == Objective::kHits) return "The share of requests that the cache serves.";
  if (objective == Objective::kBytes) return "The share of the bytes that it serves.";
  return totals.cost == static_cast<double>(totals.requests)
             ? "The trace has no costs, so this equals the hit ratio."
             : "The share of all fetch costs that its hits spare.";
}

std::string AgainstBudget(const Study& study, const Advice& advice, Objective objective) {
  const Comparison& comparison = advice.comparison;
  Chart chart = {.title = RatioName(objective),
                 .caption = CaptionOf(objective, study.ceiling().tally),
                 .form = Chart::Form::kLinesAndDots,
                 .x_title = "budget",
                 .series = Roster(advice)};
  chart.title[0] = static_cast<char>(std::toupper(chart.title[0]));
  for (size_t at = 0; at < comparison.budgets.size(); ++at) {
    const auto budget = static_cast<double>(comparison.budgets[at]);
    auto series = chart.series.begin();
    (series++)->points.push_back({budget, study.ceiling().ratio(objective)});
    (series++)->points.push_back({budget, comparison.bounds[at][objective]});
    for (const Curve& curve : comparison.curves) {
      (series++)->points.push_back({budget, curve.results[at].ratio(objective)});
    }
  }
  if (const auto& choice = advice.recommendation) {
    chart.mark = {static_cast<double>(choice->options.budget), choice->result.ratio(objective)};
  }
  return DrawWithLeadOnTop(chart);
}

// Goes by the count of requests where the trace's clock stands still.
std::string OverTime(const Study& study, const Shape& shape, const Advice& advice) {
  const uint64_t requests = study.trace().requests();
  const uint64_t period = PeriodLength(requests - study.warmup());
  const bool timed = shape.period_ends.front() < shape.period_ends.back();
  Chart chart = {
      .title = "Hit ratio over time",
      .caption = "With a budget of " + BriefSize(advice.comparison.budgets[advice.focus]) +
                 ", in periods of " + Grouped(period) + (period == 1 ? " request." : " requests."),
      .x_kind = timed ? Axis::Kind::kSeconds : Axis::Kind::kCount,
      .x_title = timed ? "time since the first request" : "requests",
      .series = Roster(advice)};
  const auto fill = [&](Series& series, const Result& result) {
    for (size_t i = 0; i < result.period_hit_ratios.size(); ++i) {
      const auto done = static_cast<double>(std::min(study.warmup() + (i + 1) * period, requests));
      series.points.push_back({timed ? shape.period_ends[i] : done, result.period_hit_ratios[i]});
    }
  };
  fill(chart.series.front(), study.ceiling());
  for (size_t i = 0; i < advice.comparison.curves.size(); ++i) {
    fill(chart.series[kFirstCurve + i], advice.comparison.curves[i].results[advice.focus]);
  }
  return DrawWithLeadOnTop(chart);
}

}  // namespace

std::string PolicySection(const Study& study, const Shape& shape, const Advice& advice) {
  const std::string lead_in =
      "Each policy at each budget, " + FidelityWords(advice.comparison.fidelity) +
      ". No policy can exceed the offline bound, even knowing the future. Point at a name to pick "
      "it out, or click to hide it.";
  std::string figures;
  for (const Objective objective : kObjectives) figures += AgainstBudget(study, advice, objective);
  figures += OverTime(study, shape, advice);
  return Element(R"(section id="policies")", Element("h2", "Policies") +
                                                 Element("p", HtmlText(lead_in)) + Legend(advice) +
                                                 Element(R"(div class="figures")", figures));
}

}  // namespace pannier
