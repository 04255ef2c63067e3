#include "base/units.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>
#include <span>
#include <stdexcept>

#include "base/text.h"

namespace pannier {
namespace {

struct Unit {
  std::string_view name;
  uint64_t factor;
};

// Largest first, for formatting.
constexpr std::array<Unit, 9> kSizeUnits = {{{"TiB", uint64_t{1} << 40},
                                             {"TB", 1'000'000'000'000},
                                             {"GiB", 1 << 30},
                                             {"GB", 1'000'000'000},
                                             {"MiB", 1 << 20},
                                             {"MB", 1'000'000},
                                             {"KiB", 1 << 10},
                                             {"kB", 1'000},
                                             {"B", 1}}};

constexpr std::array<Unit, 5> kTimeUnits = {
    {{"d", 86'400'000}, {"h", 3'600'000}, {"m", 60'000}, {"s", 1'000}, {"ms", 1}}};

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

// A number and one of `units`.
std::optional<uint64_t> ReadWithUnit(std::string_view text, std::span<const Unit> units) {
  const size_t split = std::min(text.find_first_not_of("0123456789."), text.size());
  std::string_view suffix = text.substr(split);
  if (suffix.starts_with(' ')) suffix.remove_prefix(1);
  for (const Unit& unit : units) {
    if (EqualIgnoringCase(suffix, unit.name)) return ReadScaled(text.substr(0, split), unit.factor);
  }
  return std::nullopt;
}

// The last of `units` has a factor of 1.
std::string FormatWithUnit(uint64_t amount, std::span<const Unit> units) {
  const Unit& unit = *std::ranges::find_if(units.first(units.size() - 1), [&](const Unit& larger) {
    return amount >= larger.factor && amount % larger.factor == 0;
  });
  return std::to_string(amount / unit.factor).append(unit.name);
}

}  // namespace

uint64_t ParseSize(std::string_view text) {
  if (const std::optional<uint64_t> bytes = Read<uint64_t>(text)) return *bytes;
  if (const std::optional<uint64_t> bytes = ReadWithUnit(text, kSizeUnits)) return *bytes;
  ThrowExpected("a size such as 64MiB (in B, kB, MB, GB, TB, KiB, MiB, GiB or TiB)", text);
}

std::chrono::milliseconds ParseDuration(std::string_view text) {
  const std::optional<uint64_t> time = text == "0" ? 0 : ReadWithUnit(text, kTimeUnits);
  // Zero turns a setting off, so nothing else may round down to it.
  const bool rounded_away = time == 0U && text.find_first_of("123456789") != std::string_view::npos;
  if (time && *time <= INT64_MAX && !rounded_away) return std::chrono::milliseconds(*time);
  ThrowExpected("a time such as 10m (in ms, s, m, h or d), from 1ms up, or 0", text);
}

uint64_t ParseCount(std::string_view text) {
  if (const std::optional<uint64_t> count = Read<uint64_t>(text)) return *count;
  ThrowExpected("a whole number from 0 up", text);
}

uint64_t ParseCountUpTo(std::string_view text, uint64_t most) {
  const uint64_t count = ParseCount(text);
  if (count >= 1 && count <= most) return count;
  ThrowExpected("a whole number from 1 to " + std::to_string(most), text);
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

double ParseSample(std::string_view text) {
  const double share = ParseShare(text);
  if (share == 0) ThrowExpected("a share above 0", text);
  return share;
}

bool ParseBool(std::string_view text) {
  if (EqualIgnoringCase(text, "true")) return true;
  if (EqualIgnoringCase(text, "false")) return false;
  ThrowExpected("true or false", text);
}

std::string FormatSize(uint64_t bytes) { return FormatWithUnit(bytes, kSizeUnits); }

std::string FormatDuration(std::chrono::milliseconds duration) {
  // A negative time has no form that parses, and must not be mistaken for a large one.
  if (duration.count() <= 0) return std::to_string(duration.count());
  return FormatWithUnit(duration.count(), kTimeUnits);
}

}  // namespace pannier
