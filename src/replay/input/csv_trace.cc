#include "replay/input/csv_trace.h"

#include <algorithm>
#include <array>
#include <optional>
#include <span>
#include <stdexcept>
#include <string_view>

#include "base/text.h"
#include "base/units.h"
#include "replay/input/csv_row.h"

namespace pannier {
namespace {

using Fields = std::span<const std::string_view>;

enum Column : uint8_t { kTime, kKey, kSize, kCost };
constexpr std::array<std::string_view, 4> kColumnNames = {"time", "key", "size", "cost"};
constexpr size_t kAbsent = SIZE_MAX;

struct Layout {
  std::array<size_t, kColumnNames.size()> place = {kAbsent, kAbsent, kAbsent, kAbsent};
  size_t width = 0;
};

std::optional<Column> ColumnNamed(std::string_view name) {
  for (const Column column : {kTime, kKey, kSize, kCost}) {
    if (EqualIgnoringCase(name, kColumnNames[column])) return column;
  }
  return std::nullopt;
}

// One name is not enough: a request may have "size" as its key.
bool IsHeader(Fields fields) {
  return std::ranges::count_if(fields, [](auto field) { return ColumnNamed(field).has_value(); }) >
         1;
}

Layout LayoutOfHeader(Fields fields, const Warn& warn) {
  Layout layout = {.width = fields.size()};
  for (size_t i = 0; i < fields.size(); ++i) {
    const std::optional<Column> column = ColumnNamed(fields[i]);
    if (!column) {
      warn("ignoring column " + std::to_string(i + 1) + ", " + Quote(fields[i]));
    } else if (layout.place[*column] != kAbsent) {
      throw std::invalid_argument("the header has two columns named " + Quote(fields[i]));
    } else {
      layout.place[*column] = i;
    }
  }
  for (const Column column : {kTime, kKey, kSize}) {
    if (layout.place[column] != kAbsent) continue;
    throw std::invalid_argument("the header has no column named " + Quote(kColumnNames[column]));
  }
  return layout;
}

Layout LayoutWithoutHeader(Fields fields, std::string_view line) {
  if (fields.size() != 3 && fields.size() != 4) {
    throw std::invalid_argument("expected time,key,size[,cost] split by commas, got " +
                                Quote(line));
  }
  return {.place = {0, 1, 2, fields.size() == 4 ? 3 : kAbsent}, .width = fields.size()};
}

uint64_t ParseBytes(std::string_view text) {
  // Data frames write whole numbers so. Longer fractions stay errors: "1.000" may be a thousand.
  if (text.ends_with(".0")) text.remove_suffix(2);
  return ParseCount(text);
}

void AddRow(Fields fields, const Layout& layout, TraceBuilder& trace) {
  const auto read = [&](Column column, auto parse) {
    try {
      return parse(fields[layout.place[column]]);
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(std::string(kColumnNames[column]) + ": " + error.what());
    }
  };
  const double time = read(kTime, ParseNumber);
  const std::string_view key = fields[layout.place[kKey]];
  if (key.empty()) throw std::invalid_argument("the key is empty");
  const uint64_t size = read(kSize, ParseBytes);
  const bool has_cost = layout.place[kCost] != kAbsent && !fields[layout.place[kCost]].empty();
  trace.Add(time, key, size, has_cost ? read(kCost, ParseNumber) : 1);
}

}  // namespace

void ReadCsvTrace(LineReader& lines, TraceBuilder& trace, const Warn& warn) {
  CsvSplitter splitter;
  std::optional<Layout> layout;
  while (const std::optional<std::string_view> line = lines.Next()) {
    const Fields fields = splitter.Split(*line);
    if (std::ranges::all_of(fields, &std::string_view::empty)) continue;
    if (!layout && IsHeader(fields)) {
      layout = LayoutOfHeader(fields, warn);
      continue;
    }
    if (!layout) layout = LayoutWithoutHeader(fields, *line);
    try {
      // A row of another width may be a key with a bare comma, which would shift the numbers.
      if (fields.size() != layout->width) {
        throw std::invalid_argument("expected " + std::to_string(layout->width) + " fields, got " +
                                    std::to_string(fields.size()) + ": " + Quote(*line));
      }
      AddRow(fields, *layout, trace);
    } catch (const std::invalid_argument&) {
      // Files that were joined into one keep their headers.
      if (!IsHeader(fields)) throw;
      layout = LayoutOfHeader(fields, warn);
    }
  }
}

}  // namespace pannier
