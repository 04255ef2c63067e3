// One key on each line.

#include <algorithm>

#include "base/units.h"
#include "replay/input/line_parser.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

// A page of memory or of a disk, which is what most such traces name.
constexpr uint64_t kUsualSize = 4096;

bool IsComment(std::string_view line) { return line.starts_with("# "); }

class KeyListParser final : public LineParser {
 public:
  explicit KeyListParser(const ParserContext& context)
      : size_(std::to_string(context.options.default_size.value_or(kUsualSize))) {
    // Almost any text could be such a list, so the guess is made known.
    if (context.options.format == InputFormat::kAuto && !context.options.default_size) {
      context.warn("taking each line as a key, of " + FormatSize(kUsualSize) +
                   "; --default-size gives another size");
    }
  }

  std::optional<Skip> Parse(std::string_view line, Fields& fields) override {
    std::string_view key = Trimmed(line);
    if (IsComment(key)) return Skip::kHeading;
    if (key.size() > 1 && key.front() == '"' && key.back() == '"') {
      key = key.substr(1, key.size() - 2);
    }
    const bool is_header =
        is_first_ && (EqualIgnoringCase(key, "key") || EqualIgnoringCase(key, "url"));
    is_first_ = false;
    if (is_header) return Skip::kHeading;
    fields.Offer({Role::kKey}, key);
    fields.Offer({Role::kSize}, size_);
    return std::nullopt;
  }

  std::string Expectation() const override { return "a key on each line"; }

 private:
  const std::string size_;
  bool is_first_ = true;
};

}  // namespace

bool IsKeyList(Head head) {
  const auto splits = [](char c) { return IsControl(c) || Contains(" ,;|<", c); };
  int lead = 0;
  for (const std::string& line : head) {
    const std::string_view key = Trimmed(line);
    if (!key.empty() && !IsComment(key)) lead += std::ranges::none_of(key, splits) ? 1 : -1;
  }
  return lead > 0;
}

std::unique_ptr<LineParser> MakeKeyListParser(const ParserContext& context) {
  return std::make_unique<KeyListParser>(context);
}

}  // namespace pannier
