#ifndef PANNIER_REPLAY_INPUT_TIMESTAMPS_H_
#define PANNIER_REPLAY_INPUT_TIMESTAMPS_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "replay/input/numbers.h"

namespace pannier {

// Of a date such as 01/02/2024.
enum class DateOrder : uint8_t { kUnknown, kDayFirst, kMonthFirst };

// Reads the times of one file as seconds since 1970 began. A time without a zone is in UTC.
class Timestamps {
 public:
  Timestamps(DateOrder order, DecimalMark mark) : order_(order), mark_(mark) {}

  // Reads a date with or without a clock time, a clock time on the day of the last call, or a
  // number of units of `unit` seconds. Where that is zero, the size of the file's first number
  // tells. Throws Malformed, and std::runtime_error for a date whose order no earlier one has
  // shown.
  double Read(std::string_view text, double unit = 0);

 private:
  double ReadCount(std::string_view text, double unit);
  double ReadCalendar(std::string_view text);

  DateOrder order_;
  DecimalMark mark_;
  double usual_unit_ = 0;
  double day_ = 0;
  // The lines of a busy log repeat one time.
  std::string last_text_;
  double last_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_TIMESTAMPS_H_
