#ifndef PANNIER_REPLAY_REPORT_CHART_H_
#define PANNIER_REPLAY_REPORT_CHART_H_

#include <optional>
#include <string>
#include <vector>

#include "replay/report/axis.h"

namespace pannier {

struct Point {
  double x = 0;
  double y = 0;
};

struct Series {
  std::string name;
  std::string classes;  // Of the page's style sheet.
  std::vector<Point> points = {};
};

struct Chart {
  enum class Form {
    kLines,
    kLinesAndDots,
    kBars,  // Each point's bar spans the doubling that ends at its x. Series stand side by side.
  };

  std::string title;
  std::string caption;
  Form form = Form::kLines;
  Axis::Kind x_kind = Axis::Kind::kLogBytes;
  Axis::Kind y_kind = Axis::Kind::kShare;
  std::string x_title;
  std::vector<Series> series = {};  // Later ones are drawn on top.
  std::optional<Point> mark = {};   // A point to ring.
};

// A <figure> with the chart as inline SVG. All the strings but the classes are plain text.
std::string Draw(const Chart& chart);

}  // namespace pannier

#endif  // PANNIER_REPLAY_REPORT_CHART_H_
