#include "replay/input/numbers.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>

#include "replay/input/scan.h"

namespace pannier {
namespace {

constexpr std::string_view kExpected = "a number from 0 up";
constexpr std::string_view kExpectedWhole = "a whole number from 0 up";

// The third and fourth are no-break spaces in UTF-8, and the fifth is one in most code pages.
constexpr std::array<std::string_view, 7> kGroupMarks = {" ",    "'", "\xc2\xa0", "\xe2\x80\xaf",
                                                         "\xa0", ",", "."};

constexpr std::array<std::pair<std::string_view, double>, 8> kUnits = {{{"ns", 1e-9},
                                                                        {"us", 1e-6},
                                                                        {"\xc2\xb5s", 1e-6},
                                                                        {"ms", 1e-3},
                                                                        {"s", 1},
                                                                        {"m", 60},
                                                                        {"h", 3600},
                                                                        {"d", 86400}}};

template <typename Number>
std::optional<Number> ReadPlain(std::string_view text) {
  Number number = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  const bool is_whole_text = error == std::errc() && stop == text.data() + text.size();
  // Which leaves out signs, "inf" and "nan".
  return is_whole_text && (IsDigit(text[0]) || text[0] == '.') ? std::optional(number)
                                                               : std::nullopt;
}

// Removes "1,234,567" from the front and returns its digits. Empty if it starts with no such
// groups.
std::string TakeGroups(std::string_view& text, std::string_view group_mark) {
  std::string_view rest = text;
  std::string digits(TakeWhile(rest, IsDigit));
  if (digits.empty() || digits.size() > 3 || digits[0] == '0' || !rest.starts_with(group_mark)) {
    return {};
  }
  while (Take(rest, group_mark)) {
    const std::string_view group = TakeWhile(rest, IsDigit);
    if (group.size() != 3) return {};
    digits += group;
  }
  if (!rest.empty() && rest[0] != '.' && rest[0] != ',') return {};
  text = rest;
  return digits;
}

// Whether it is like "1,234" or "1.234".
bool IsAmbiguous(std::string_view text, char mark) {
  const size_t size = text.size();
  return TakeGroups(text, {&mark, 1}).size() + 1 == size && text.empty();
}

[[noreturn]] void ThrowAmbiguous(std::string_view text) {
  throw std::runtime_error(Quote(text) +
                           " may have a decimal mark or a thousands mark; give --decimal-mark");
}

// Removes the first item of "a, b : c", and the mark after it.
std::string_view TakeItem(std::string_view& list) {
  const std::string_view whole = list;
  for (size_t size = 0; !list.empty(); ++size, list.remove_prefix(1)) {
    if (Take(list, ", ") || Take(list, " : ")) return whole.substr(0, size);
  }
  return whole;
}

// As from_chars takes it.
std::string Plain(std::string_view text, DecimalMark mark) {
  if (mark == DecimalMark::kUnknown && IsAmbiguous(text, ',')) ThrowAmbiguous(text);
  std::string plain;
  if (!IsAmbiguous(text, mark == DecimalMark::kComma ? ',' : '.')) {
    for (const std::string_view group_mark : kGroupMarks) {
      if (plain.empty()) plain = TakeGroups(text, group_mark);
    }
  }
  plain += text;
  std::ranges::replace(plain, ',', '.');
  return plain;
}

}  // namespace

double ReadNumber(std::string_view text, DecimalMark mark) {
  std::optional<double> number;
  if (mark != DecimalMark::kComma) number = ReadPlain<double>(text);
  if (!number) number = ReadPlain<double>(Plain(text, mark));
  if (!number) throw Malformed(kExpected, text);
  return *number;
}

uint64_t ReadWholeNumber(std::string_view text, DecimalMark mark) {
  if (const std::optional<uint64_t> number = ReadPlain<uint64_t>(text)) return *number;
  // A wrong guess here would be out by a factor of a thousand.
  if (IsAmbiguous(text, mark == DecimalMark::kComma ? ',' : '.')) ThrowAmbiguous(text);
  const std::string plain = Plain(text, mark);
  if (const std::optional<uint64_t> number = ReadPlain<uint64_t>(plain)) return *number;
  constexpr double kLargestExact = 0x1p53;
  const std::optional<double> number = ReadPlain<double>(plain);
  if (!number || *number != std::floor(*number) || *number >= kLargestExact) {
    throw Malformed(kExpectedWhole, text);
  }
  return static_cast<uint64_t>(*number);
}

DecimalMark MarkShownBy(std::string_view text) {
  const size_t last = text.find_last_of(".,");
  if (last == std::string_view::npos || IsAmbiguous(text, text[last]) ||
      !ReadPlain<double>(Plain(text, DecimalMark::kPoint))) {
    return DecimalMark::kUnknown;
  }
  // A mark that comes twice stands between thousands, so the other is the decimal one.
  const bool comes_once = text.find(text[last]) == last;
  return (text[last] == ',') == comes_once ? DecimalMark::kComma : DecimalMark::kPoint;
}

std::optional<double> SecondsIn(std::string_view unit) {
  for (const auto& [name, seconds] : kUnits) {
    if (unit == name) return seconds;
  }
  return std::nullopt;
}

double ReadCost(std::string_view text, double scale, DecimalMark mark) {
  constexpr double kMillisecondsInSecond = 1000;
  double sum = 0;
  while (!text.empty()) {
    const std::string_view item = TakeItem(text);
    if (item == "-") continue;
    size_t digits_end = item.size();
    while (digits_end != 0 && !IsDigit(item[digits_end - 1])) --digits_end;
    const std::optional<double> unit =
        digits_end != item.size() ? SecondsIn(Trimmed(item.substr(digits_end))) : std::nullopt;
    sum += unit ? ReadNumber(item.substr(0, digits_end), mark) * *unit * kMillisecondsInSecond
                : ReadNumber(item, mark) * scale;
  }
  return sum;
}

}  // namespace pannier
