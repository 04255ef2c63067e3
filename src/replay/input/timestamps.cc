#include "replay/input/timestamps.h"

#include <array>
#include <chrono>
#include <cmath>
#include <optional>
#include <stdexcept>

#include "replay/input/scan.h"

namespace pannier {
namespace {

constexpr int kMinute = 60;
constexpr int kHour = 60 * kMinute;
constexpr int kDay = 24 * kHour;

constexpr std::array<std::string_view, 12> kMonths = {
    "january", "february", "march",     "april",   "may",      "june",
    "july",    "august",   "september", "october", "november", "december"};
constexpr std::array<std::string_view, 7> kWeekdays = {
    "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"};

// Counted from 1, or 0 if the word is no name nor the start of one.
template <size_t kCount>
int PlaceAmong(const std::array<std::string_view, kCount>& names, std::string_view word) {
  for (size_t i = 0; i < kCount && word.size() >= 3; ++i) {
    if (LowerCase(word[0]) == names[i][0] && StartsWithIgnoringCase(names[i], word)) {
      return static_cast<int>(i) + 1;
    }
  }
  return 0;
}

// Of at most nine digits.
int ValueOf(std::string_view digits) {
  int value = 0;
  for (const char digit : digits) value = 10 * value + (digit - '0');
  return value;
}

// A date and time taken apart, in whichever order it was written.
class Spelling {
 public:
  explicit Spelling(std::string_view text) : text_(text), rest_(text) {
    while (!rest_.empty()) {
      if (IsDigit(rest_[0])) {
        TakeNumber();
      } else if (IsLetter(rest_[0])) {
        TakeName();
      } else if (clock_ && (rest_[0] == '+' || rest_[0] == '-')) {
        TakeOffset();
      } else {
        Require(Contains(" /-.,:@[]()", rest_[0]));
        has_dots_ |= rest_[0] == '.' && count_ == 1;
        rest_.remove_prefix(1);
      }
    }
    Require(clock_ || has_date());
  }

  bool has_date() const { return count_ != 0 || month_ != 0; }
  double clock() const { return clock_.value_or(0) - offset_.value_or(0); }

  // The second at which the day starts. A date that shows its order sets an unknown one.
  double Day(DateOrder& order) const {
    Require(count_ == (month_ != 0 ? 2 : 3));
    const int first = ValueOf(numbers_[0]);
    const int second = ValueOf(numbers_[1]);
    if (numbers_[0].size() == 4) {
      return month_ != 0 ? DayOf(first, month_, second)
                         : DayOf(first, second, ValueOf(numbers_[2]));
    }
    const int year = YearOf(numbers_[count_ - 1]);
    if (month_ != 0) return DayOf(year, month_, first);
    if (order == DateOrder::kUnknown && first != second) {
      if (first <= 12 && second <= 12 && !has_dots_) {
        throw std::runtime_error(Quote(text_) +
                                 " may have the day or the month first; give --date-order");
      }
      order = second > 12 ? DateOrder::kMonthFirst : DateOrder::kDayFirst;
    }
    return order == DateOrder::kDayFirst ? DayOf(year, second, first) : DayOf(year, first, second);
  }

 private:
  void Require(bool condition) const {
    if (!condition) throw Malformed("seconds, or a date such as 2024-01-31T12:00:00Z", text_);
  }

  int YearOf(std::string_view digits) const {
    constexpr int kFirstYear = 70;
    Require(digits.size() == 2 || digits.size() == 4);
    const int year = ValueOf(digits);
    return digits.size() == 4 ? year : year + (year < kFirstYear ? 2000 : 1900);
  }

  double DayOf(int year, int month, int day) const {
    Require(month <= 12 && day <= 31);
    const auto date = std::chrono::year(year) / month / day;
    Require(date.ok());
    return static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count()) * kDay;
  }

  void TakeNumber() {
    std::string_view digits = TakeWhile(rest_, IsDigit);
    if (count_ == 0 && (digits.size() == 8 || digits.size() == 14)) {
      numbers_ = {digits.substr(0, 4), digits.substr(4, 2), digits.substr(6, 2)};
      count_ = 3;
      digits.remove_prefix(8);
      if (digits.empty()) return;
    }
    if (count_ == 3 && digits.size() == 6) {
      SetClock(digits.substr(0, 2), digits.substr(2, 2), digits.substr(4));
    } else if (digits.size() <= 2 && Take(rest_, ":")) {
      const std::string_view minutes = TakeWhile(rest_, IsDigit);
      SetClock(digits, minutes, Take(rest_, ":") ? TakeWhile(rest_, IsDigit) : "00");
    } else {
      Require(count_ < numbers_.size() && digits.size() <= 4);
      numbers_[count_++] = digits;
    }
  }

  void SetClock(std::string_view hours, std::string_view minutes, std::string_view seconds) {
    Require(!clock_ && minutes.size() == 2 && seconds.size() == 2);
    Require(ValueOf(hours) <= 24 && ValueOf(minutes) < 60 && ValueOf(seconds) <= 60);
    clock_ = ValueOf(hours) * kHour + ValueOf(minutes) * kMinute + ValueOf(seconds);
    if (!Take(rest_, ".") && !Take(rest_, ",")) return;
    double weight = 1;
    for (const char digit : TakeWhile(rest_, IsDigit)) *clock_ += (digit - '0') * (weight /= 10);
  }

  void TakeName() {
    const std::string_view word = TakeWhile(rest_, IsLetter);
    const auto is = [word](std::string_view name) { return EqualIgnoringCase(word, name); };
    if (is("T") || is("Z") || is("UTC") || is("GMT")) return;
    if (const int month = PlaceAmong(kMonths, word); month != 0) {
      Require(month_ == 0);
      month_ = month;
    } else if (is("AM") || is("PM")) {
      Require(clock_ && *clock_ < 13 * kHour);
      *clock_ += (is("PM") ? 12 * kHour : 0) - (*clock_ >= 12 * kHour ? 12 * kHour : 0);
    } else {
      // The name of a zone means different things in different lands, so it needs an offset.
      Require(offset_ || PlaceAmong(kWeekdays, word) != 0);
    }
  }

  void TakeOffset() {
    const int sign = rest_[0] == '-' ? -1 : 1;
    rest_.remove_prefix(1);
    const std::string_view digits = TakeWhile(rest_, IsDigit);
    Require(!offset_ && (digits.size() == 2 || digits.size() == 4));
    const std::string_view minutes =
        Take(rest_, ":") ? TakeWhile(rest_, IsDigit) : digits.substr(2);
    Require(minutes.size() <= 2);
    offset_ = sign * (ValueOf(digits.substr(0, 2)) * kHour + ValueOf(minutes) * kMinute);
  }

  std::string_view text_;
  std::string_view rest_;
  std::array<std::string_view, 3> numbers_;  // Of the date.
  size_t count_ = 0;
  int month_ = 0;          // Where it has a name.
  bool has_dots_ = false;  // Those who write 01.02.2024 put the day first.
  std::optional<double> clock_;
  std::optional<int> offset_;
};

bool IsNumber(std::string_view text) {
  // As milliseconds, 20240131120000 would be in the year 2611.
  if (text.size() == 14 && (text.starts_with("19") || text.starts_with("20")) && IsDigits(text)) {
    return false;
  }
  TakeWhile(text, IsDigit);
  if (Take(text, ".") || Take(text, ",")) TakeWhile(text, IsDigit);
  return text.empty() || (LowerCase(text[0]) == 'e' && text.size() <= 4);
}

}  // namespace

double Timestamps::Read(std::string_view text, double unit) {
  if (text != last_text_ || text.empty()) {
    last_ = IsNumber(text) ? ReadCount(text, unit) : ReadCalendar(text);
    last_text_ = text;
  }
  return last_;
}

double Timestamps::ReadCount(std::string_view text, double unit) {
  // As seconds it is in the year 5138, and as milliseconds in 1973.
  constexpr double kLatest = 1e11;
  const double count = ReadNumber(text, mark_);
  if (usual_unit_ == 0) {
    usual_unit_ = 1;
    for (int i = 0; i < 3 && count * usual_unit_ >= kLatest; ++i) usual_unit_ /= 1000;
  }
  const double time = count * (unit != 0 ? unit : usual_unit_);
  if (std::isinf(time)) throw Malformed("a finite time", text);
  return time;
}

double Timestamps::ReadCalendar(std::string_view text) {
  const Spelling spelling(text);
  if (spelling.has_date()) {
    day_ = spelling.Day(order_);
  } else if (day_ + spelling.clock() < last_ - 12 * kHour) {
    day_ += kDay;
  }
  return day_ + spelling.clock();
}

}  // namespace pannier
