#include "replay/input/csv_row.h"

#include <algorithm>
#include <stdexcept>

#include "base/text.h"

namespace pannier {
namespace {

bool IsBlank(char c) { return c == ' ' || c == '\t'; }

void SkipBlanks(std::string_view& text) {
  while (!text.empty() && IsBlank(text.front())) text.remove_prefix(1);
}

std::string_view TakePlain(std::string_view& rest) {
  std::string_view field(rest.begin(), std::ranges::find(rest, ','));
  rest.remove_prefix(field.size());
  while (!field.empty() && IsBlank(field.back())) field.remove_suffix(1);
  return field;
}

}  // namespace

std::span<const std::string_view> CsvSplitter::Split(std::string_view line) {
  fields_.clear();
  unquoted_.clear();
  // Earlier fields point into it, so it must not move in the middle of a line.
  if (unquoted_.capacity() < line.size()) unquoted_.reserve(line.size());
  for (;; line.remove_prefix(1)) {
    SkipBlanks(line);
    fields_.push_back(line.starts_with('"') ? TakeQuoted(line) : TakePlain(line));
    if (line.empty()) return fields_;
  }
}

std::string_view CsvSplitter::TakeQuoted(std::string_view& rest) {
  const size_t start = unquoted_.size();
  for (;;) {
    const size_t close = rest.find('"', 1);
    if (close == std::string_view::npos) {
      throw std::invalid_argument("a quote is not closed on its line: " + Quote(rest));
    }
    unquoted_ += rest.substr(1, close - 1);
    rest.remove_prefix(close + 1);
    if (!rest.starts_with('"')) break;
    unquoted_ += '"';
  }
  SkipBlanks(rest);
  if (!rest.empty() && rest.front() != ',') {
    throw std::invalid_argument("expected a comma after the closing quote, got " + Quote(rest));
  }
  return {unquoted_.data() + start, unquoted_.size() - start};
}

}  // namespace pannier
