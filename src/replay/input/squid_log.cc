// Squid's native log: "%ts.%03tu %6tr %>a %Ss/%03>Hs %<st %rm %ru %[un %Sh/%<a %mt".

#include "replay/input/line_parser.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

bool Match(std::string_view line, Fields& fields) {
  const std::string_view time = TakeWord(line);
  const std::string_view milliseconds = TakeWord(line);
  TakeWord(line);
  const std::string_view result = TakeWord(line);
  const size_t slash = result.find('/');
  if (slash == std::string_view::npos || !IsDigit(time[0])) return false;
  fields.Offer({Role::kTime}, time);
  fields.Offer({Role::kCost}, milliseconds);
  fields.Offer({Role::kStatus}, result.substr(slash + 1));
  for (const Role role : {Role::kSize, Role::kMethod, Role::kUrl}) {
    fields.Offer({role}, TakeWord(line));
  }
  // A field after the URL shows that the URL is whole.
  return !TakeWord(line).empty();
}

class SquidParser final : public LineParser {
 public:
  std::optional<Skip> Parse(std::string_view line, Fields& fields) override {
    if (!Match(line, fields)) throw Malformed("expected " + Expectation());
    return std::nullopt;
  }

  std::string Expectation() const override {
    return "time elapsed client result/status size method URL user peer type";
  }
};

}  // namespace

bool IsSquidLine(std::string_view line) {
  Fields fields;
  return Match(line, fields) && IsDigits(fields.text(Role::kStatus)) &&
         IsDigits(fields.text(Role::kSize)) && IsDigits(fields.text(Role::kCost));
}

std::unique_ptr<LineParser> MakeSquidParser() { return std::make_unique<SquidParser>(); }

}  // namespace pannier
