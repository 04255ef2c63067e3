#include "base/units.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "base/text.h"

namespace pannier {
namespace {

struct Unit {
  std::string_view name;
  uint64_t factor;
};

// Largest first, for FormatSize.
constexpr std::array<Unit, 9> kSizeUnits = {{{"TiB", uint64_t{1} << 40},
                                             {"TB", 1'000'000'000'000},
                                             {"GiB", 1 << 30},
                                             {"GB", 1'000'000'000},
                                             {"MiB", 1 << 20},
                                             {"MB", 1'000'000},
                                             {"KiB", 1 << 10},
                                             {"kB", 1'000},
                                             {"B", 1}}};

[[noreturn]] void ThrowExpected(std::string_view expected, std::string_view text) {
  throw std::invalid_argument("expected " + std::string(expected) + ", got " + Quote(text));
}

template <typename T>
std::optional<T> Read(std::string_view text) {
  T value{};
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc() || stop != end) return std::nullopt;
  return value;
}

std::optional<double> ReadNumber(std::string_view text) {
  const std::optional<double> number = Read<double>(text);
  return number && std::isfinite(*number) && !std::signbit(*number) ? number : std::nullopt;
}

// A decimal number times `factor`, in whole numbers throughout so that "0.3kB" is 300.
std::optional<uint64_t> ReadScaled(std::string_view number, uint64_t factor) {
  std::string digits(number);
  __uint128_t divisor = 1;
  if (const size_t point = digits.find('.'); point != std::string::npos) {
    digits.erase(point, 1);
    if (digits.size() - point > 18) return std::nullopt;
    for (size_t i = point; i < digits.size(); ++i) divisor *= 10;
  }
  const std::optional<uint64_t> mantissa = Read<uint64_t>(digits);
  if (!mantissa) return std::nullopt;
  const __uint128_t scaled = static_cast<__uint128_t>(*mantissa) * factor / divisor;
  if (scaled > UINT64_MAX) return std::nullopt;
  return static_cast<uint64_t>(scaled);
}

}  // namespace

uint64_t ParseSize(std::string_view text) {
  const size_t split = std::min(text.find_first_not_of("0123456789."), text.size());
  std::string_view suffix = text.substr(split);
  if (suffix.starts_with(' ')) suffix.remove_prefix(1);
  if (text.size() == split) {
    if (const std::optional<uint64_t> bytes = Read<uint64_t>(text)) return *bytes;
  }
  for (const Unit& unit : kSizeUnits) {
    if (!EqualIgnoringCase(suffix, unit.name)) continue;
    if (const auto bytes = ReadScaled(text.substr(0, split), unit.factor)) return *bytes;
  }
  ThrowExpected("a size such as 64MiB (in B, kB, MB, GB, TB, KiB, MiB, GiB or TiB)", text);
}

uint64_t ParseCount(std::string_view text) {
  if (const std::optional<uint64_t> count = Read<uint64_t>(text)) return *count;
  ThrowExpected("a whole number from 0 up", text);
}

double ParseNumber(std::string_view text) {
  if (const std::optional<double> number = ReadNumber(text)) return *number;
  ThrowExpected("a number from 0 up", text);
}

double ParseShare(std::string_view text) {
  const bool percent = text.ends_with('%');
  const double whole = percent ? 100 : 1;
  const std::optional<double> number = ReadNumber(text.substr(0, text.size() - (percent ? 1 : 0)));
  if (number && *number <= whole) return *number / whole;
  ThrowExpected("a share from 0 to 1, or from 0% to 100%", text);
}

bool ParseBool(std::string_view text) {
  if (EqualIgnoringCase(text, "true")) return true;
  if (EqualIgnoringCase(text, "false")) return false;
  ThrowExpected("true or false", text);
}

std::string FormatSize(uint64_t bytes) {
  for (const Unit& unit : kSizeUnits) {
    if (bytes >= unit.factor && bytes % unit.factor == 0) {
      return std::to_string(bytes / unit.factor).append(unit.name);
    }
  }
  return "0B";
}

}  // namespace pannier
