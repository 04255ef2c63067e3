#include <algorithm>
#include <cmath>
#include <numeric>

#include "replay/report/chart.h"
#include "replay/report/html.h"
#include "replay/report/sections.h"
#include "replay/report/words.h"

namespace pannier {
namespace {

constexpr size_t kListedKeys = 10;
constexpr size_t kLongestShownKey = 120;
// Each rank in the popularity chart is this many times the one before.
constexpr double kRankRatio = 1.1;

double Sum(const Doublings& bins) { return std::accumulate(bins.begin(), bins.end(), 0.0); }

double Share(double part, double whole) { return whole == 0 ? 0 : part / whole; }

std::vector<Point> Shares(const Doublings& bins) {
  std::vector<Point> points;
  // Sizes of 0 and 1 have no doubling of their own on the scale.
  for (size_t bin = 1; bin < bins.size(); ++bin) {
    const double count = bins[bin] + (bin == 1 ? bins[0] : 0);
    if (count != 0) points.push_back({std::exp2(bin), count / Sum(bins)});
  }
  return points;
}

std::string Sizes(const Shape& shape) {
  return Draw({.title = "Sizes",
               .caption = "The share in each doubling of size.",
               .form = Chart::Form::kBars,
               .x_title = "object size",
               .series = {{"requests", "first", Shares(shape.requests_by_size)},
                          {"bytes", "second", Shares(shape.bytes_by_size)}}});
}

std::string Popularity(const Shape& shape) {
  Series series = {"requests for the key", "first lead"};
  const size_t last = shape.keys.size();
  for (size_t rank = 1;; rank = std::min(last, static_cast<size_t>(kRankRatio * rank) + 1)) {
    series.points.push_back(
        {static_cast<double>(rank), static_cast<double>(shape.keys[rank - 1].requests)});
    if (rank == last) break;
  }
  return Draw({.title = "Popularity",
               .caption = "Requests for each key. The steeper, the more a small cache does.",
               .x_kind = Axis::Kind::kLogCount,
               .y_kind = Axis::Kind::kLogCount,
               .x_title = "the key's rank",
               .series = {series}});
}

std::string ReuseDistance(const Shape& shape) {
  return Draw({.title = "Reuse distance",
               .caption = Sum(shape.reuses_by_distance) == 0
                              ? "No key is requested twice."
                              : "The share of repeats, by the budget that LRU needs to catch them.",
               .form = Chart::Form::kBars,
               .x_title = "distinct bytes requested since the key's last request",
               .series = {{"repeats", "first", Shares(shape.reuses_by_distance)}}});
}

std::string TopKeys(const Trace& trace, const Shape& shape) {
  std::string rows =
      Element("tr", Element("th", "key") + Element("th", "size") + Element("th", "requests"));
  for (const Shape::Key& key :
       std::span(shape.keys).first(std::min(kListedKeys, shape.keys.size()))) {
    const std::string_view text = trace.key_text(key.number);
    const std::string shown =
        HtmlText(text.substr(0, kLongestShownKey)) + (text.size() > kLongestShownKey ? "…" : "");
    rows +=
        Element("tr", Element("td", Element("code", shown)) + Element("td", BriefSize(key.size)) +
                          Element("td", Grouped(key.requests)));
  }
  return Element(R"(figure id="keys")",
                 Element("figcaption", Element("h3", "Most requested")) + Element("table", rows));
}

std::string OneTimers(const Trace& trace, const Shape& shape) {
  const auto count = static_cast<double>(shape.one_timers);
  return "One-timers, the keys that are requested only once, make up " +
         Percent(Share(count, static_cast<double>(shape.keys.size()))) + " of the keys, " +
         Percent(Share(count, static_cast<double>(trace.requests()))) + " of the requests and " +
         Percent(Share(shape.one_timer_bytes, Sum(shape.bytes_by_size))) + " of the bytes.";
}

}  // namespace

std::string WorkloadSection(const Trace& trace, const Shape& shape) {
  const std::string figures =
      Sizes(shape) + Popularity(shape) + ReuseDistance(shape) + TopKeys(trace, shape);
  return Element(R"(section id="workload")", Element("h2", "Workload") +
                                                 Element("p", OneTimers(trace, shape)) +
                                                 Element(R"(div class="figures")", figures));
}

}  // namespace pannier
