#include "replay/report/chart.h"

#include <absl/strings/str_format.h>

#include <algorithm>
#include <limits>
#include <utility>

#include "replay/report/html.h"

namespace pannier {
namespace {

// The picture, and the edges of the plot in it.
constexpr int kWidth = 540;
constexpr int kHeight = 310;
constexpr int kLeft = 52;
constexpr int kRight = 508;
constexpr int kTop = 12;
constexpr int kBottom = 262;

constexpr double kBarFill = 0.84;

std::pair<Axis, Axis> AxesOf(const Chart& chart) {
  Point least = {std::numeric_limits<double>::max(), std::numeric_limits<double>::max()};
  Point most;
  const auto include = [&](Point point) {
    least = {std::min(least.x, point.x), std::min(least.y, point.y)};
    most = {std::max(most.x, point.x), std::max(most.y, point.y)};
  };
  for (const Series& series : chart.series) {
    for (const Point point : series.points) {
      include(point);
      if (chart.form == Chart::Form::kBars) include({point.x / 2, 0});
    }
  }
  if (chart.mark) include(*chart.mark);
  if (chart.x_kind == Axis::Kind::kSeconds || chart.x_kind == Axis::Kind::kCount) least.x = 0;
  return {{chart.x_kind, std::min(least.x, most.x), most.x},
          {chart.y_kind, std::min(least.y, most.y), most.y}};
}

class Plot {
 public:
  Plot(const Axis& x, const Axis& y) : x_(x), y_(y) {}

  std::string Frame(const std::string& x_title) const {
    std::string svg;
    for (const double tick : y_.ticks()) {
      absl::StrAppendFormat(&svg, R"(<path class="grid" d="M%d %.1fH%d"/>)", kLeft, Y(tick),
                            kRight);
      svg += Text(kLeft - 8, Y(tick) + 4, "end", y_.TickLabel(tick));
    }
    for (const double tick : x_.ticks()) {
      absl::StrAppendFormat(&svg, R"(<path class="axis" d="M%.1f %dv5"/>)", X(tick), kBottom);
      svg += Text(X(tick), kBottom + 21, "middle", x_.TickLabel(tick));
    }
    absl::StrAppendFormat(&svg, R"(<path class="axis" d="M%d %dH%d"/>)", kLeft, kBottom, kRight);
    return svg + Text((kLeft + kRight) / 2.0, kHeight - 7, "middle", x_title);
  }

  std::string Line(const Series& series, bool dots) const {
    std::string points;
    std::string svg;
    for (const Point point : series.points) {
      absl::StrAppendFormat(&points, "%.1f,%.1f ", X(point.x), Y(point.y));
      if (!dots && series.points.size() > 1) continue;
      svg +=
          Element(absl::StrFormat(R"(circle cx="%.1f" cy="%.1f" r="2.2")", X(point.x), Y(point.y)),
                  Tip(series, "at", point));
    }
    return Element("polyline points=\"" + points + "\"", Element("title", HtmlText(series.name))) +
           svg;
  }

  std::string Bars(const Series& series, size_t index, size_t count) const {
    std::string svg;
    for (const Point point : series.points) {
      const double span = X(point.x) - X(point.x / 2);
      const double width = span * kBarFill / static_cast<double>(count);
      const double left =
          X(point.x) - span * (1 + kBarFill) / 2 + width * static_cast<double>(index);
      svg += Element(absl::StrFormat(R"(rect x="%.1f" y="%.1f" width="%.1f" height="%.1f")", left,
                                     Y(point.y), width, kBottom - Y(point.y)),
                     Tip(series, "up to", point));
    }
    return svg;
  }

  std::string Ring(Point point) const {
    return Element(
        absl::StrFormat(R"(circle class="mark" cx="%.1f" cy="%.1f" r="7")", X(point.x), Y(point.y)),
        Tip({.name = "recommended", .classes = ""}, "at", point));
  }

 private:
  static std::string Text(double x, double y, const char* anchor, const std::string& text) {
    return Element(absl::StrFormat(R"(text x="%.1f" y="%.1f" text-anchor="%s")", x, y, anchor),
                   HtmlText(text));
  }

  std::string Tip(const Series& series, const char* relation, Point point) const {
    return Element("title", HtmlText(absl::StrFormat("%s %s %s: %s", series.name, relation,
                                                     x_.Label(point.x), y_.Label(point.y))));
  }

  double X(double value) const { return kLeft + (kRight - kLeft) * x_.PositionOf(value); }
  double Y(double value) const {
    return kBottom - (kBottom - kTop) * std::clamp(y_.PositionOf(value), 0.0, 1.0);
  }

  const Axis& x_;
  const Axis& y_;
};

}  // namespace

std::string Draw(const Chart& chart) {
  const auto [x, y] = AxesOf(chart);
  const Plot plot(x, y);
  std::string svg = plot.Frame(chart.x_title);
  std::string key;
  for (size_t i = 0; i < chart.series.size(); ++i) {
    const Series& series = chart.series[i];
    const bool bars = chart.form == Chart::Form::kBars;
    svg += '\n';
    svg += Element("g class=\"series " + series.classes + "\"",
                   bars ? plot.Bars(series, i, chart.series.size())
                        : plot.Line(series, chart.form == Chart::Form::kLinesAndDots));
    if (bars && chart.series.size() > 1) {
      key += Element("span class=\"key " + series.classes + "\"", HtmlText(series.name));
    }
  }
  if (chart.mark) svg += plot.Ring(*chart.mark);
  const std::string tag = absl::StrFormat(R"(svg viewBox="0 0 %d %d" role="img" aria-label="%s")",
                                          kWidth, kHeight, HtmlText(chart.title));
  const std::string caption =
      Element("h3", HtmlText(chart.title)) + Element("p", HtmlText(chart.caption) + key);
  return Element("figure", Element("figcaption", caption) + Element(tag, svg)) + "\n";
}

}  // namespace pannier
