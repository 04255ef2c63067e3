// The Common Log Format of Apache, nginx and others, alone or as the start of the combined format,
// with or without a virtual host in front.

#include <algorithm>

#include "replay/input/line_parser.h"
#include "replay/input/line_pattern.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

// What stands around the fields that all three formats have.
struct Surroundings {
  std::string_view before;
  std::string_view after;
};

std::optional<Surroundings> Match(std::string_view line, Fields& fields) {
  static const LinePattern pattern = {"[",
                                      {{Meaning{Role::kTime}, 0, "] \""},
                                       {Meaning{Role::kRequest}, 0, "\" "},
                                       {Meaning{Role::kStatus}, 0, " "},
                                       {Meaning{Role::kSize}, 0, ""}}};
  const size_t bracket = line.substr(0, line.find("] \"")).rfind('[');
  if (bracket == std::string_view::npos) return std::nullopt;
  const std::optional<std::string_view> after = pattern.Match(line.substr(bracket), fields);
  if (!after) return std::nullopt;
  return Surroundings{line.substr(0, bracket), *after};
}

// The first of "host client identity user". Four words may also be a user's name with a space, two
// addresses of a client behind a proxy, or a prefix that a log collector added.
std::string_view VirtualHostIn(std::string_view words) {
  const std::string_view host = TakeWord(words);
  if (TakeWord(words) == "-" || TakeWord(words) != "-" || TakeWord(words).empty()) return {};
  return IsAddress(host) || host.ends_with(',') || host.ends_with(':') ? "" : host;
}

class CommonLogParser final : public LineParser {
 public:
  explicit CommonLogParser(const ParserContext& context) : context_(context) {}

  std::optional<Skip> Parse(std::string_view line, Fields& fields) override {
    std::optional<Surroundings> parts = Match(line, fields);
    if (!parts) throw Malformed("expected " + Expectation());
    if (!context_.lines.has_ending() && IsCutOff(parts->after)) return Skip::kCutOff;
    had_more_ = !parts->after.empty();

    const InputFormat format = context_.options.format;
    if (format == InputFormat::kVhost) fields.Offer({Role::kHost}, TakeWord(parts->before));
    if (format == InputFormat::kAuto) fields.Offer({Role::kHost}, VirtualHostIn(parts->before));
    if (is_first_) WarnOfNumbers(parts->after);
    is_first_ = false;
    return std::nullopt;
  }

  std::string Expectation() const override { return R"(client - - [time] "request" status size)"; }

 private:
  bool IsCutOff(std::string_view after) const {
    return HasOpenQuote(after) || (had_more_ && after.empty());
  }

  void WarnOfNumbers(std::string_view after) const {
    std::string_view extra = Trimmed(after.substr(0, after.find('"')));
    if (extra.empty()) extra = Trimmed(after.substr(after.rfind('"') + 1));
    if (std::ranges::none_of(extra, IsDigit)) return;
    context_.warn("ignoring " + Quote(extra) +
                  " after the size; --log-format can take the request time as the cost");
  }

  const ParserContext context_;
  bool is_first_ = true;
  bool had_more_ = false;  // Whether the last line went on after its size.
};

}  // namespace

std::optional<InputFormat> CommonLogFormatOf(std::string_view line) {
  Fields fields;
  const std::optional<Surroundings> parts = Match(line, fields);
  if (!parts || !IsDigits(fields.text(Role::kStatus))) return std::nullopt;
  if (!VirtualHostIn(parts->before).empty()) return InputFormat::kVhost;
  return parts->after.starts_with(" \"") ? InputFormat::kCombined : InputFormat::kCommon;
}

std::unique_ptr<LineParser> MakeCommonLogParser(const ParserContext& context) {
  return std::make_unique<CommonLogParser>(context);
}

}  // namespace pannier
