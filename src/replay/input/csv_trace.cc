// Tables split by commas, semicolons, tabs, bars or spaces. Columns go by the names in a header or
// by the user's choice, or else are time, key, size and cost.

#include <algorithm>
#include <array>
#include <stdexcept>
#include <utility>
#include <vector>

#include "replay/input/columns.h"
#include "replay/input/csv_row.h"
#include "replay/input/line_parser.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

using Row = std::span<const std::string_view>;
using Outcome = CsvSplitter::Outcome;

constexpr std::string_view kSeparators = ",;\t| ";
constexpr int kMaxLinesInRow = 100;

bool StartsWithDigit(std::string_view field) { return IsDigits(field.substr(0, 1)); }

bool IsEmpty(Row row) { return std::ranges::all_of(row, &std::string_view::empty); }

// "sep=;" tells Excel the separator.
bool IsRemark(std::string_view line) {
  return Trimmed(line).empty() || line.starts_with('#') || line.starts_with("sep=");
}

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

// The first line that is a header, or the first of all if it is a request.
std::optional<CsvDialect> FindStart(Head head, const InputOptions& options) {
  CsvSplitter splitter;
  bool is_first = true;
  for (size_t i = 0; i < head.size(); ++i) {
    const bool is_remark = IsRemark(head[i]);
    for (const char separator : kSeparators) {
      if (splitter.Split(head[i], separator) != Outcome::kSplit) continue;
      const Row row = splitter.fields();
      if (IsHeader(row, separator, options) ||
          (is_first && !is_remark && IsRequest(row, options))) {
        return CsvDialect{.separator = separator, .first_line = i + 1, .is_certain = true};
      }
    }
    is_first &= is_remark || head[i].find_first_not_of(kSeparators) == std::string::npos;
  }
  return std::nullopt;
}

// What may be a table with a fault, which the parser can then name.
std::optional<CsvDialect> GuessStart(Head head) {
  const auto first = std::ranges::find_if_not(head, IsRemark);
  if (first == head.end()) return std::nullopt;
  const std::string_view marks = kSeparators.substr(0, kSeparators.find(' '));
  const char separator =
      std::ranges::max(marks, {}, [&](char mark) { return std::ranges::count(*first, mark); });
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

class CsvParser final : public LineParser {
 public:
  CsvParser(const ParserContext& context, const CsvDialect& dialect)
      : context_(context), options_(context.options), dialect_(dialect) {}

  std::optional<Skip> Parse(std::string_view line, Fields& fields) override {
    if (context_.lines.line_number() < dialect_.first_line) return Skip::kHeading;
    if (columns_.width != 0 && line.starts_with("# ")) return Skip::kHeading;
    const Row row = Split(line);
    if (IsEmpty(row)) return Skip::kHeading;
    // Files that were joined into one keep their headers.
    if (!HasNumber(row) && IsHeader(row, dialect_.separator, options_)) {
      TakeHeader(row);
      fields = {};
      return Skip::kHeading;
    }
    if (columns_.width == 0) {
      Adopt(ColumnsWithoutHeader(row, options_), row);
      if (!options_.columns.empty() && std::ranges::none_of(row, StartsWithDigit)) {
        return Skip::kHeading;
      }
    }
    // A row of another width may have a key with a bare comma, which would shift the numbers.
    if (row.size() != columns_.width) {
      throw Malformed("expected " + std::to_string(columns_.width) + " fields, got " +
                      std::to_string(row.size()));
    }
    if (key_ != nullptr) fields.Offer(key_->meaning, KeyOfField(row[key_->place], key_text_));
    columns_.Offer(row, fields);
    return std::nullopt;
  }

  std::string Expectation() const override {
    return "rows of time,key,size[,cost], a header with such names, or --column to say which is "
           "which";
  }

 private:
  static bool HasNumber(Row row) {
    return std::ranges::any_of(row, [](std::string_view field) { return IsDigits(field); });
  }

  Row Split(std::string_view line) {
    const char separator = dialect_.separator;
    Outcome outcome = splitter_.Split(line, separator);
    if (outcome != Outcome::kSplit && IsBlank(separator)) {
      splitter_.SplitIgnoringQuotes(line, separator);
      if (splitter_.fields().size() == columns_.width) return splitter_.fields();
    }
    if (outcome == Outcome::kQuoteLeftOpen) outcome = SplitLines(line);
    if (outcome == Outcome::kTextAfterQuote) throw Malformed("text follows a closing quote");
    return splitter_.fields();
  }

  // Reads on for the rest of a field that has line breaks.
  Outcome SplitLines(std::string_view first) {
    const std::string fault = "a quote is not closed: " + Quote(first);
    const uint64_t start = context_.lines.line_number();
    if (!context_.lines.has_ending()) throw Malformed("a quote is not closed");
    joined_ = first;
    for (int count = 1; count < kMaxLinesInRow && joined_.size() <= kMaxLineSize; ++count) {
      const std::optional<std::string_view> next = context_.lines.Next();
      if (!next) break;
      joined_.append("\n").append(*next);
      const Outcome outcome = splitter_.Split(joined_, dialect_.separator);
      if (outcome == Outcome::kTextAfterQuote) break;
      if (outcome == Outcome::kSplit) return outcome;
    }
    // The lines that it swallowed may be rows, so this one cannot be skipped.
    throw std::runtime_error(context_.lines.line_number() == start
                                 ? fault
                                 : fault + " runs on to line " +
                                       std::to_string(context_.lines.line_number()));
  }

  void TakeHeader(Row names) {
    Columns all = Columns::Named(names, options_.columns);
    Columns best = {.used = {}, .width = all.width};
    std::vector<bool> is_used(all.width);
    for (const Columns::Used& column : all.used) {
      const Columns::Used& chosen = *all.Find(column.meaning.role);
      if (&chosen == &column) {
        best.used.push_back(column);
        is_used[column.place] = true;
      } else if (chosen.meaning.rank == column.meaning.rank) {
        throw std::runtime_error("the header has two columns named " + Quote(names[column.place]));
      }
    }
    const bool is_first = columns_.width == 0;
    Adopt(std::move(best), names);
    std::string ignored;
    for (size_t i = 0; i < names.size() && is_first; ++i) {
      if (!is_used[i] && !names[i].empty())
        ignored += (ignored.empty() ? "" : ", ") + Quote(names[i]);
    }
    if (!ignored.empty()) context_.warn("ignoring the columns " + ignored);
  }

  void Adopt(Columns columns, Row row) {
    columns.CheckChoices(options_.columns);
    std::string text;
    for (const std::string_view field : row) text.append(field) += dialect_.separator;
    text.pop_back();
    if (!columns.names_an_object()) {
      throw std::runtime_error("no column is the key: expected " + Expectation() + "; got " +
                               Quote(text));
    }
    if (columns.Find(Role::kSize) == nullptr && !options_.default_size) {
      throw std::runtime_error(
          "no column is the size; give --column size=NAME or --default-size; "
          "got " +
          Quote(text));
    }
    columns_ = std::move(columns);
    key_ = columns_.Find(Role::kKey);
  }

  const ParserContext context_;
  const InputOptions& options_;
  const CsvDialect dialect_;
  CsvSplitter splitter_;
  Columns columns_;
  const Columns::Used* key_ = nullptr;
  std::string key_text_;
  std::string joined_;
};

}  // namespace

std::optional<CsvDialect> CsvDialectOf(Head head, const InputOptions& options) {
  std::optional<CsvDialect> dialect = FindStart(head, options);
  if (!dialect) dialect = GuessStart(head);
  if (dialect) {
    dialect->mark = MarkShownIn(head.subspan(dialect->first_line - 1), dialect->separator, options);
  }
  return dialect;
}

std::unique_ptr<LineParser> MakeCsvParser(const ParserContext& context, const CsvDialect& dialect) {
  return std::make_unique<CsvParser>(context, dialect);
}

}  // namespace pannier
