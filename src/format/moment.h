#ifndef PANNIER_FORMAT_MOMENT_H_
#define PANNIER_FORMAT_MOMENT_H_

#include <cstdint>

#include "base/clock.h"

namespace pannier {

// When a file was written, by two clocks. Between moments with the same time base, other than 0,
// the monotonic readings give the time that passed, whatever was done to the wall clock.
struct Moment {
  // By the system's clocks. Its time base lasts until the machine restarts.
  static Moment Now();

  bool operator==(const Moment&) const = default;

  int64_t wall_ms = 0;  // Since 1970 began, in UTC.
  Nanos monotonic = 0;
  uint64_t time_base = 0;  // Zero where it is not known.
};

// A manual clock is a time base of its own, which all manual clocks share.
Moment MomentOf(const Clock& clock);

// Returns kNever where that cannot be known, because the only clock to go by went back.
Nanos TimeBetween(const Moment& then, const Moment& now);

}  // namespace pannier

#endif  // PANNIER_FORMAT_MOMENT_H_
