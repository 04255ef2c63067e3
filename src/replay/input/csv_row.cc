#include "replay/input/csv_row.h"

#include <algorithm>
#include <charconv>

#include "replay/input/scan.h"

namespace pannier {
namespace {

constexpr char kGuard = '\'';

// Apostrophes in front are looked past, or a key that only looks guarded would lose one.
bool NeedsGuard(std::string_view key) {
  constexpr size_t kExactDigits = 15;
  if (std::ranges::any_of(key, IsControl)) return true;
  if (!TakeWhile(key, [](char c) { return c == kGuard; }).empty() && Contains(key, '\\'))
    return true;
  TakeWhile(key, IsBlank);
  if (key.empty() || Contains("=+-@", key[0])) return true;
  if (IsDigits(key)) return key.size() > kExactDigits || (key[0] == '0' && key.size() > 1);
  return std::ranges::any_of(key, IsDigit) && key[0] != '/' && !IsLetter(key[0]) &&
         key.find_first_not_of("0123456789.,:/+-eE%$() ") == std::string_view::npos;
}

std::string Guarded(std::string_view key) {
  std::string text(1, kGuard);
  for (const char c : key) {
    if (IsControl(c) || c == '\\') {
      AppendHexEscape(text, c);
    } else {
      text += c;
    }
  }
  return text;
}

}  // namespace

CsvSplitter::Outcome CsvSplitter::Split(std::string_view row, char separator) {
  return Split(row, separator, /*heed_quotes=*/true);
}

void CsvSplitter::SplitIgnoringQuotes(std::string_view row, char separator) {
  Split(row, separator, /*heed_quotes=*/false);
}

CsvSplitter::Outcome CsvSplitter::Split(std::string_view row, char separator, bool heed_quotes) {
  const auto is_padding = [separator](char c) { return c != separator && IsBlank(c); };
  const auto is_text = [separator](char c) {
    return c != separator && (separator != ' ' || c != '\t');
  };
  fields_.clear();
  unquoted_.clear();
  // Earlier fields point into it, so it must not move in the middle of a row.
  if (unquoted_.capacity() < row.size()) unquoted_.reserve(row.size());
  if (separator == ' ') row = Trimmed(row);
  for (;;) {
    TakeWhile(row, is_padding);
    if (!heed_quotes || !row.starts_with('"')) {
      fields_.push_back(Trimmed(TakeWhile(row, is_text)));
    } else if (!TakeQuoted(row)) {
      return Outcome::kQuoteLeftOpen;
    } else if (!Trimmed(TakeWhile(row, is_text)).empty()) {
      return Outcome::kTextAfterQuote;
    }
    if (row.empty()) return Outcome::kSplit;
    row.remove_prefix(1);
    if (separator == ' ') TakeWhile(row, IsBlank);
  }
}

bool CsvSplitter::TakeQuoted(std::string_view& rest) {
  const size_t start = unquoted_.size();
  for (;;) {
    const size_t close = rest.find('"', 1);
    if (close == std::string_view::npos) return false;
    unquoted_ += rest.substr(1, close - 1);
    rest.remove_prefix(close + 1);
    if (!rest.starts_with('"')) break;
    unquoted_ += '"';
  }
  fields_.emplace_back(unquoted_.data() + start, unquoted_.size() - start);
  return true;
}

void AppendKeyField(std::string& row, std::string_view key) {
  std::string guarded;
  if (NeedsGuard(key)) key = guarded = Guarded(key);
  // In some lands a spreadsheet splits at semicolons.
  if (key.find_first_of("\",;") == std::string_view::npos && Trimmed(key) == key) {
    row += key;
    return;
  }
  row += '"';
  for (const char c : key) row.append(c == '"' ? 2 : 1, c);
  row += '"';
}

std::string_view KeyOfField(std::string_view field, std::string& storage) {
  if (!field.starts_with(kGuard)) return field;
  storage.clear();
  for (std::string_view rest = field.substr(1); !rest.empty();) {
    auto byte = static_cast<uint8_t>(rest[0]);
    const bool is_escape = rest.size() >= 4 && rest.starts_with("\\x");
    if (is_escape) std::from_chars(rest.data() + 2, rest.data() + 4, byte, 16);
    storage += static_cast<char>(byte);
    rest.remove_prefix(is_escape ? 4 : 1);
  }
  return !storage.empty() && NeedsGuard(storage) && Guarded(storage) == field
             ? std::string_view(storage)
             : field;
}

}  // namespace pannier
