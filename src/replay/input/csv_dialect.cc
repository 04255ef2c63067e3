#include "replay/input/csv_dialect.h"

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "replay/input/csv_row.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

using Row = std::span<const std::string_view>;
using Outcome = CsvSplitter::Outcome;

constexpr std::string_view kSeparators = ",;\t| ";
constexpr std::string_view kMarks = kSeparators.substr(0, kSeparators.find(' '));
constexpr size_t kMaxTitleLines = 20;

// "sep=;" tells Excel the separator.
bool IsRemark(std::string_view line) {
  return Trimmed(line).empty() || line.starts_with('#') || line.starts_with("sep=");
}

bool IsRequest(Row row, const InputOptions& options) {
  const Columns columns = ColumnsWithoutHeader(row, options);
  const auto is_numeric = [&](Role role) {
    const Columns::Used* const column = columns.Find(role);
    return column == nullptr ||
           (StartsWithDigit(row[column->place]) &&
            row[column->place].find_first_of(";\t|") == std::string_view::npos);
  };
  return columns.names_an_object() && is_numeric(Role::kTime) && is_numeric(Role::kSize);
}

bool IsWholeHeader(Row row, const InputOptions& options) {
  const Columns columns = Columns::Named(row, options.columns);
  return columns.names_an_object() && columns.Find(Role::kSize) != nullptr;
}

// Words in one cell, which cannot be a row with a fault.
bool IsTitle(std::string_view line) {
  line = line.substr(0, line.find_last_not_of(kSeparators) + 1);
  return !StartsWithDigit(line) && line.find_first_of(kMarks) == std::string_view::npos;
}

// Anything may stand above a header, but only titles and remarks above a table without one.
std::optional<CsvDialect> FindStart(Head head, const InputOptions& options) {
  CsvSplitter splitter;
  std::optional<CsvDialect> start;
  bool only_remarks = true;
  bool only_titles = true;
  for (size_t i = 0, titles = 0; i < head.size() && titles <= kMaxTitleLines; ++i) {
    const bool is_remark = IsRemark(head[i]);
    for (const char separator : kSeparators) {
      if (splitter.Split(head[i], separator) != Outcome::kSplit) continue;
      const Row row = splitter.fields();
      const CsvDialect here = {.separator = separator, .first_line = i + 1, .is_certain = true};
      if (IsHeader(row, separator, options)) {
        if (IsWholeHeader(row, options)) return here;
        start = here;  // It may only name groups of the columns below it.
      }
      const bool may_start =
          !start && !is_remark && (separator == ' ' ? only_remarks : only_titles);
      if (may_start && IsRequest(row, options)) return here;
    }
    if (start && start->first_line == i) break;
    only_remarks &= is_remark;
    only_titles &= is_remark || IsTitle(head[i]);
    titles += is_remark ? 0 : 1;
  }
  return start;
}

// What may be a table with a fault, which the parser can then name.
std::optional<CsvDialect> GuessStart(Head head) {
  const auto first = std::ranges::find_if_not(head, IsRemark);
  if (first == head.end()) return std::nullopt;
  const char separator =
      std::ranges::max(kMarks, {}, [&](char mark) { return std::ranges::count(*first, mark); });
  if (!Contains(*first, separator)) return std::nullopt;
  return CsvDialect{.separator = separator,
                    .first_line = static_cast<uint64_t>(first - head.begin()) + 1};
}

// By the columns of numbers alone, since a key may look like one.
DecimalMark MarkShownIn(Head table, char separator, const InputOptions& options) {
  CsvSplitter splitter;
  splitter.Split(table[0], separator);
  const Columns columns = IsHeader(splitter.fields(), separator, options)
                              ? Columns::Named(splitter.fields(), options.columns)
                              : ColumnsWithoutHeader(splitter.fields(), options);
  for (const std::string& line : table) {
    splitter.Split(line, separator);
    if (splitter.fields().size() != columns.width) continue;
    for (const Role role : {Role::kTime, Role::kSize, Role::kCost}) {
      const Columns::Used* const column = columns.Find(role);
      if (column == nullptr) continue;
      const DecimalMark mark = MarkShownBy(splitter.fields()[column->place]);
      if (mark != DecimalMark::kUnknown) return mark;
    }
  }
  return separator == ',' ? DecimalMark::kPoint : DecimalMark::kUnknown;
}

}  // namespace

// Two names are needed, since a request may have "size" as its key. A title such as "url size
// report" has them too, but only between spaces.
bool IsHeader(Row row, char separator, const InputOptions& options) {
  size_t known = 0;
  for (const std::string_view field : row) {
    const std::string name = Folded(field);
    if (IsDigits(name)) return false;
    known += MeaningOf(name, options.columns) || MeaningOf(name, {}) ? 1 : 0;
  }
  return known > 1 && (separator != ' ' || known == row.size());
}

Columns ColumnsWithoutHeader(Row row, const InputOptions& options) {
  std::vector<std::string_view> names(row.size());
  if (std::ranges::all_of(options.columns, [](auto& choice) { return choice.number == 0; })) {
    while (row.size() > 4 && row.back().empty()) row = row.first(row.size() - 1);
    if (row.size() == 3 || row.size() == 4) {
      std::copy_n(std::array{"time", "key", "size", "cost"}.begin(), row.size(), names.begin());
    }
  }
  return Columns::Named(names, options.columns);
}

std::optional<CsvDialect> CsvDialectOf(Head head, const InputOptions& options) {
  std::optional<CsvDialect> dialect = FindStart(head, options);
  if (!dialect) dialect = GuessStart(head);
  if (dialect) {
    dialect->mark = MarkShownIn(head.subspan(dialect->first_line - 1), dialect->separator, options);
  }
  return dialect;
}

}  // namespace pannier
