// JSON Lines: an object on each line, whose members are known by name. A member inside another
// goes by both names, as Caddy's "request.uri".

#include <algorithm>
#include <nlohmann/json.hpp>
#include <vector>

#include "base/utf8.h"
#include "replay/input/line_parser.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

using Json = nlohmann::json;

constexpr size_t kMaxDepth = 64;

// nginx writes \x22 unless it is told escape=json, and passes on bytes that are not UTF-8 if it is.
// Neither is JSON. Both become the text \xNN, as in its other logs.
std::string Repaired(std::string_view line) {
  std::string repaired;
  while (!line.empty()) {
    const bool is_escape = line[0] == '\\' && line.size() > 1;
    const size_t length = is_escape ? 2 : CharacterLength(line);
    if (length == 0 || line.starts_with("\\x")) repaired += '\\';
    if (length == 0) AppendHexEscape(repaired, line[0]);
    repaired += line.substr(0, length);
    line.remove_prefix(std::max<size_t>(length, 1));
  }
  return repaired;
}

// Takes the members that have a meaning from the parser's events.
class Members final : public Json::json_sax_t {
 public:
  explicit Members(std::span<const ColumnChoice> choices) : choices_(choices) {}

  bool Read(std::string_view line) {
    count_ = arrays_ = 0;
    starts_.clear();
    path_.clear();
    logger_.clear();
    return Json::sax_parse(line, this);
  }

  void OfferTo(Fields& fields) const {
    for (size_t i = 0; i < count_; ++i) fields.Offer(found_[i].meaning, Trimmed(found_[i].text));
  }

  const std::string& logger() const { return logger_; }
  const std::string& fault() const { return fault_; }

  bool null() override { return Value(""); }
  bool boolean(bool value) override { return Value(value ? "true" : "false"); }
  bool number_integer(int64_t number) override { return Value(std::to_string(number)); }
  bool number_unsigned(uint64_t number) override { return Value(std::to_string(number)); }
  bool number_float(double /*number*/, const std::string& text) override { return Value(text); }
  bool string(std::string& text) override { return Value(text); }
  bool binary(Json::binary_t& /*bytes*/) override { return false; }

  bool start_object(size_t /*size*/) override { return Enter(); }
  bool end_object() override { return Leave(); }
  bool start_array(size_t /*size*/) override {
    ++arrays_;
    return Enter();
  }
  bool end_array() override {
    --arrays_;
    return Leave();
  }

  bool key(std::string& name) override {
    path_.resize(starts_.back());
    AppendFolded(path_, name);
    return true;
  }

  bool parse_error(size_t position, const std::string& /*token*/,
                   const Json::exception& /*error*/) override {
    fault_ = "it is not JSON at byte " + std::to_string(position);
    return false;
  }

 private:
  struct Member {
    Meaning meaning = {};
    std::string text;
  };

  bool Enter() {
    starts_.push_back(path_.size());
    if (starts_.size() <= kMaxDepth) return true;
    fault_ = "it is nested deeper than the limit of " + std::to_string(kMaxDepth);
    return false;
  }

  bool Leave() {
    starts_.pop_back();
    return true;
  }

  bool Value(std::string_view text) {
    constexpr size_t kLongestName = 256;
    if (arrays_ != 0 || path_.size() > kLongestName) return true;
    if (std::string_view(path_) == "logger") logger_ = text;
    if (const std::optional<Meaning> meaning = MeaningOf(path_, choices_)) {
      if (count_ == found_.size()) found_.emplace_back();
      found_[count_].meaning = *meaning;
      // Caddy gives it in seconds.
      if (meaning->unit == 0 && std::string_view(path_) == "duration")
        found_[count_].meaning.unit = 1;
      found_[count_++].text = text;
    }
    return true;
  }

  std::span<const ColumnChoice> choices_;
  std::string path_;            // The folded names that lead to the present value.
  std::vector<size_t> starts_;  // Where each open object's names start in it.
  size_t arrays_ = 0;
  std::vector<Member> found_;  // The first `count_`. The others keep their memory for later lines.
  size_t count_ = 0;
  std::string logger_;
  std::string fault_;
};

class JsonParser final : public LineParser {
 public:
  explicit JsonParser(const ParserContext& context)
      : context_(context), members_(context.options.columns) {}

  std::optional<Skip> Parse(std::string_view line, Fields& fields) override {
    if (!Trimmed(line).starts_with('{')) throw Malformed("expected a JSON object");
    if (!members_.Read(line) && !members_.Read(Repaired(line))) {
      // In some code pages the second byte of a letter is that of a backslash.
      throw Malformed(members_.fault() + (IsUtf8(line) ? "" : ", nor UTF-8; give --encoding"));
    }
    // Caddy's errors and its proxy's debugging repeat requests that its access log has too.
    const std::string& logger = members_.logger();
    if (logger.starts_with("http.") && !logger.starts_with("http.log.access")) {
      return Skip::kOtherMessage;
    }
    Fields own;
    members_.OfferTo(own);
    if (!own.names_an_object()) return Skip::kOtherMessage;
    members_.OfferTo(fields);
    if (is_first_) WarnOfMissing(own);
    is_first_ = false;
    return std::nullopt;
  }

  std::string Expectation() const override {
    return "an object on each line with members such as uri, status and size, or --column to name "
           "them";
  }

 private:
  void WarnOfMissing(const Fields& fields) const {
    if (!fields.knows(Role::kKey) && !fields.knows(Role::kStatus)) {
      context_.warn("no member is the status, so every status counts; --column can name one");
    }
    for (const ColumnChoice& choice : context_.options.columns) {
      if (choice.name.empty() || fields.knows(choice.meaning.role)) continue;
      context_.warn("--column: the first request has no member " + Quote(choice.name));
    }
  }

  const ParserContext context_;
  Members members_;
  bool is_first_ = true;
};

}  // namespace

bool IsJsonLine(std::string_view line) {
  line = Trimmed(line);
  return Take(line, "{") && Trimmed(line).starts_with('"');
}

std::unique_ptr<LineParser> MakeJsonParser(const ParserContext& context) {
  return std::make_unique<JsonParser>(context);
}

}  // namespace pannier
