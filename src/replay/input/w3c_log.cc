// The W3C extended log format of IIS, CloudFront and others. Each #Fields directive names the
// fields of the lines that follow it.

#include "replay/input/columns.h"
#include "replay/input/csv_row.h"
#include "replay/input/line_parser.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

constexpr std::string_view kFields = "#Fields:";
constexpr std::string_view kDate = "#Date:";

class W3cParser final : public LineParser {
 public:
  explicit W3cParser(const ParserContext& context) : context_(context) {}

  std::optional<Skip> Parse(std::string_view line, Fields& fields) override {
    line = Trimmed(line);
    if (line.starts_with('#')) {
      ReadDirective(line, fields);
      return Skip::kHeading;
    }
    if (columns_.width == 0) throw Malformed("expected a #Fields line first");
    if (!Split(line)) {
      throw Malformed("#Fields names " + std::to_string(columns_.width) +
                      " fields, and the line has " + std::to_string(splitter_.fields().size()));
    }
    columns_.Offer(splitter_.fields(), fields);
    // The W3C's draft and CloudFront give seconds with a fraction, and IIS whole milliseconds.
    const std::string_view cost = fields.value(Role::kCost);
    if (Contains(cost, '.') && fields.unit(Role::kCost) == 0)
      fields.Offer({Role::kCost, 0, 1}, cost);
    return std::nullopt;
  }

  std::string Expectation() const override {
    return "a #Fields line with cs-uri-stem and sc-bytes, and lines with those fields";
  }

 private:
  void ReadDirective(std::string_view line, Fields& fields) {
    if (StartsWithIgnoringCase(line, kDate)) date_ = Trimmed(line.substr(kDate.size()));
    if (!IsW3cFieldsLine(line)) return;
    splitter_.SplitIgnoringQuotes(line.substr(kFields.size()), ' ');
    columns_ = Columns::Named(splitter_.fields(), context_.options.columns);
    fields = {};
    if (!context_.lines.has_ending()) return;
    if (const auto fault = columns_.CheckChoices(context_.options.columns)) context_.warn(*fault);
    if (columns_.Find(Role::kDate) == nullptr && !date_.empty()) {
      context_.interpreter.SetDate(date_);
    }
  }

  // CloudFront splits at tabs, IIS at spaces, and the draft lets a field have spaces in quotes.
  bool Split(std::string_view line) {
    const auto fits = [this] { return splitter_.fields().size() == columns_.width; };
    const char separator = Contains(line, '\t') ? '\t' : ' ';
    if (splitter_.Split(line, separator) == CsvSplitter::Outcome::kSplit && fits()) return true;
    splitter_.SplitIgnoringQuotes(line, separator);
    return fits();
  }

  const ParserContext context_;
  CsvSplitter splitter_;
  Columns columns_;
  std::string date_;
};

}  // namespace

bool IsW3cFieldsLine(std::string_view line) { return StartsWithIgnoringCase(line, kFields); }

std::unique_ptr<LineParser> MakeW3cParser(const ParserContext& context) {
  return std::make_unique<W3cParser>(context);
}

}  // namespace pannier
