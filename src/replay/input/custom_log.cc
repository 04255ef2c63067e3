// Lines in the shape that the user's nginx log_format or Apache LogFormat gives.

#include "replay/input/line_parser.h"
#include "replay/input/line_pattern.h"
#include "replay/input/log_format.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

class CustomLogParser final : public LineParser {
 public:
  explicit CustomLogParser(const InputOptions& options)
      : pattern_(CompileLogFormat(options.log_format, options.columns)) {}

  std::optional<Skip> Parse(std::string_view line, Fields& fields) override {
    while (IsBlank(line.back())) line.remove_suffix(1);
    const std::optional<std::string_view> rest = pattern_.Match(line, fields);
    if (!rest) throw Malformed("expected " + Expectation());
    // The format has fewer fields than the line, and may have taken one for another.
    if (!rest->empty()) throw Malformed("--log-format has no field for " + Quote(*rest));
    return std::nullopt;
  }

  std::string Expectation() const override { return "the fields of --log-format"; }

 private:
  const LinePattern pattern_;
};

}  // namespace

std::unique_ptr<LineParser> MakeCustomLogParser(const ParserContext& context) {
  return std::make_unique<CustomLogParser>(context.options);
}

}  // namespace pannier
