#include "replay/input/log_format.h"

#include <algorithm>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>

#include "replay/input/numbers.h"
#include "replay/input/scan.h"

namespace pannier {
namespace {

using Piece = LinePattern::Piece;

bool IsSpace(char c) { return IsBlank(c) || c == '\n' || c == '\r'; }

// The quoted strings of a directive, joined. Any other text is returned as it is.
std::string StringOf(std::string_view text) {
  std::string_view rest = text;
  TakeWhile(rest, IsSpace);
  if (!rest.starts_with("log_format ") && !StartsWithIgnoringCase(rest, "LogFormat ")) {
    return std::string(text);
  }
  std::string joined;
  char quote = '\0';
  for (size_t i = 0; i < rest.size(); ++i) {
    if (quote == '\0') {
      if (rest[i] == '"' || rest[i] == '\'') quote = rest[i];
    } else if (rest[i] == quote) {
      quote = '\0';
    } else {
      joined += rest[i];
      if (rest[i] == '\\' && i + 1 < rest.size()) joined += rest[++i];
    }
  }
  return joined;
}

class Compiler {
 public:
  Compiler(std::string_view format, std::span<const ColumnChoice> choices)
      : rest_(format), choices_(choices) {}

  LinePattern Compile() && {
    const bool is_nginx = std::ranges::count(rest_, '$') > std::ranges::count(rest_, '%');
    while (!rest_.empty()) {
      if (is_nginx && Take(rest_, "$")) {
        TakeVariable();
      } else if (!is_nginx && Take(rest_, "%")) {
        TakeDirective();
      } else if (Take(rest_, "\\t")) {
        literal() += '\t';
      } else {
        if (rest_.size() > 1) Take(rest_, "\\");
        literal() += TakeCharacter();
      }
    }
    // Lines are matched without the blanks at their end.
    while (!literal().empty() && IsSpace(literal().back())) literal().pop_back();
    return std::move(pattern_);
  }

 private:
  std::string& literal() {
    return pattern_.pieces.empty() ? pattern_.start : pattern_.pieces.back().ending;
  }

  bool LastIs(Role role) const {
    const std::vector<Piece>& pieces = pattern_.pieces;
    return !pieces.empty() && pieces.back().meaning && pieces.back().meaning->role == role;
  }

  char TakeCharacter() {
    if (rest_.empty()) throw std::invalid_argument("it ends in the middle of a field");
    return std::exchange(rest_, rest_.substr(1))[0];
  }

  std::string_view TakeBraced() {
    if (!Take(rest_, "{")) return {};
    const std::string_view inside = TakeWhile(rest_, [](char c) { return c != '}'; });
    TakeCharacter();
    return inside;
  }

  void TakeVariable() {
    std::string_view name = TakeBraced();
    if (name.empty()) {
      name = TakeWhile(rest_, [](char c) { return IsLetter(c) || IsDigit(c) || c == '_'; });
    }
    const std::optional<Meaning> meaning = MeaningOf(Folded(name), choices_);
    Add(name == "is_args" ? Meaning{Role::kQuery, UINT8_MAX} : meaning,
        name == "time_local" ? 1 : 0);
  }

  void TakeDirective() {
    if (Take(rest_, "%")) {
      literal() += '%';
      return;
    }
    const auto is_modifier = [](char c) { return IsDigit(c) || Contains("<>!,", c); };
    const bool is_final = Contains(TakeWhile(rest_, is_modifier), '>');
    const std::string_view argument = TakeBraced();
    TakeWhile(rest_, is_modifier);
    const char letter = TakeCharacter();
    if (letter == '^') rest_.remove_prefix(std::min<size_t>(2, rest_.size()));
    if (letter == 't') return AddTime(argument);
    for (const ColumnChoice& choice : choices_) {
      if (!argument.empty() && choice.name == Folded(argument)) return Add(choice.meaning);
    }
    std::optional<Meaning> meaning = MeaningOfDirective(letter, argument, is_final);
    for (const ColumnChoice& choice : choices_) {
      if (meaning && choice.meaning.role == meaning->role) meaning.reset();
    }
    Add(meaning);
  }

  static std::optional<Meaning> MeaningOfDirective(char letter, std::string_view argument,
                                                   bool is_final) {
    switch (letter) {
      case 'r':
        return {{Role::kRequest, 1}};
      case 'm':
        return {{Role::kMethod, 1}};
      case 'U':
        return {{Role::kUrl, 2}};
      case 'q':
        return {{Role::kQuery, 1}};
      case 'v':
      case 'V':
        return {{Role::kHost, 1}};
      case 's':
        return is_final ? Meaning{Role::kStatus, 1} : Meaning{Role::kStatus, 2};
      case 'b':
      case 'B':
        return {{Role::kSize, 1}};
      case 'O':
        return {{Role::kSize, 2}};
      case 'D':
        return {{Role::kCost, 1, *SecondsIn("us")}};
      case 'T':
        return {{Role::kCost, 2, SecondsIn(argument).value_or(1)}};
      case 'i':
        if (EqualIgnoringCase(argument, "Host")) return {{Role::kHost, 2}};
        [[fallthrough]];
      default:
        return std::nullopt;
    }
  }

  // A time may be built of several directives, as in "%{%d/%b/%Y %T}t.%{msec_frac}t %{%z}t".
  void AddTime(std::string_view form) {
    if (!Take(form, "begin:")) Take(form, "end:");
    if (form.empty()) {
      literal() += '[';
      Add(Meaning{Role::kTime, 1});
      literal() += ']';
      return;
    }
    const auto spaces = static_cast<unsigned>(std::ranges::count(form, ' '));
    const bool is_count = form == "sec" || form == "msec" || form == "usec";
    if (!is_count && LastIs(Role::kTime) && literal().size() <= 1 && literal() != "]") {
      pattern_.pieces.back().spaces += spaces + (literal() == " " ? 1 : 0);
      literal().clear();
    } else if (form.ends_with("_frac")) {
      Add(std::nullopt);
    } else {
      const double unit = is_count ? *SecondsIn(form.substr(0, form.size() - 2)) : 0;
      Add(Meaning{Role::kTime, 1, unit}, spaces);
    }
  }

  void Add(std::optional<Meaning> meaning, unsigned spaces = 0) {
    const auto is = [&](Role role) { return meaning && meaning->role == role; };
    if (pattern_.pieces.empty() || !literal().empty()) {
      pattern_.pieces.push_back({meaning, is(Role::kRequest) ? 2 : spaces});
    } else if (LastIs(Role::kHost) && is(Role::kUrl)) {
      pattern_.pieces.back().meaning = Meaning{Role::kUrl};
    } else if (LastIs(Role::kUrl) && is(Role::kQuery)) {
      return;
    } else if (meaning || pattern_.pieces.back().meaning) {
      throw std::invalid_argument("two fields have nothing between them, before " + Quote(rest_));
    }
  }

  std::string_view rest_;
  std::span<const ColumnChoice> choices_;
  LinePattern pattern_;
};

}  // namespace

LinePattern CompileLogFormat(std::string_view format, std::span<const ColumnChoice> choices) {
  const std::string text = StringOf(format);
  LinePattern pattern = Compiler(text, choices).Compile();
  Fields fields;
  for (const Piece& piece : pattern.pieces) {
    if (piece.meaning) fields.Offer(*piece.meaning, "");
  }
  if (!fields.names_an_object()) {
    throw Malformed("a format with $request or $request_uri, or with %r or %U", text);
  }
  return pattern;
}

}  // namespace pannier
