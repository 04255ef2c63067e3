// Tables split by commas, semicolons, tabs, bars or spaces. Columns go by the names in a header or
// by the user's choice, or else are time, key, size and cost.

#include <algorithm>
#include <stdexcept>
#include <utility>
#include <vector>

#include "replay/input/columns.h"
#include "replay/input/csv_dialect.h"
#include "replay/input/csv_row.h"
#include "replay/input/line_parser.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

using Row = std::span<const std::string_view>;
using Outcome = CsvSplitter::Outcome;

constexpr int kMaxLinesInRow = 100;

bool IsEmpty(Row row) { return std::ranges::all_of(row, &std::string_view::empty); }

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
      if (dialect_.separator == ' ' && options_.columns.empty()) {
        context_.warn("taking the words of each line as time, key, size and any cost");
      }
      if (!options_.columns.empty() && std::ranges::none_of(row, StartsWithDigit)) {
        return Skip::kHeading;
      }
    }
    // A row of another width may have a key with a bare comma, which would shift the numbers.
    if (row.size() != columns_.width) {
      throw Malformed("expected " + std::to_string(columns_.width) + " fields, got " +
                      std::to_string(row.size()));
    }
    for (const Columns::Used& column : columns_.used) {
      const std::string_view text = row[column.place];
      fields.Offer(column.meaning, &column == key_ ? KeyOfField(text, key_text_) : text);
    }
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
    const Columns all = Columns::Named(names, options_.columns);
    Columns best = {.used = {}, .width = all.width};
    for (size_t role = 0; role < kRoleNames.size(); ++role) {
      const Columns::Used* const chosen = all.Find(static_cast<Role>(role));
      if (chosen == nullptr) continue;
      const auto twin = std::ranges::find_if(all.used, [&](const Columns::Used& column) {
        return &column != chosen && column.meaning.role == chosen->meaning.role &&
               column.meaning.rank == chosen->meaning.rank;
      });
      if (twin != all.used.end()) {
        throw std::runtime_error("the header has two columns named " + Quote(names[twin->place]));
      }
      best.used.push_back(*chosen);
    }
    const bool is_first = columns_.width == 0;
    Adopt(std::move(best), names);
    if (is_first) WarnOfIgnored(names);
  }

  void WarnOfIgnored(Row names) const {
    constexpr size_t kMostNamed = 12;
    std::string list;
    size_t count = 0;
    for (size_t place = 0; place < names.size(); ++place) {
      const bool is_used = std::ranges::count(columns_.used, place, &Columns::Used::place) != 0;
      if (is_used || names[place].empty() || ++count > kMostNamed) continue;
      list += (list.empty() ? "" : ", ") + Quote(names[place]);
    }
    if (count > kMostNamed) list += " and " + std::to_string(count - kMostNamed) + " more";
    if (count != 0) context_.warn("ignoring the columns " + list);
  }

  void Adopt(Columns columns, Row row) {
    if (const auto fault = columns.CheckChoices(options_.columns)) throw std::runtime_error(*fault);
    std::string text;
    for (const std::string_view field : row) text.append(field) += dialect_.separator;
    text.pop_back();
    if (!columns.names_an_object()) {
      throw std::runtime_error("no column is the key: expected " + Expectation() + "; got " +
                               Quote(text));
    }
    if (columns.Find(Role::kSize) == nullptr && !options_.default_size) {
      throw std::runtime_error(
          "no column is the size; give --column size=NAME or --default-size; got " + Quote(text));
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

std::unique_ptr<LineParser> MakeCsvParser(const ParserContext& context, const CsvDialect& dialect) {
  return std::make_unique<CsvParser>(context, dialect);
}

}  // namespace pannier
