#ifndef PANNIER_STATUS_H_
#define PANNIER_STATUS_H_

#include <stdexcept>
#include <string>

#include "pannier/export.h"

namespace pannier {

// The numbers are those of the C ABI. Later releases may add more.
enum class Status {
  kOk = 0,
  kMiss = 1,  // The key has no value.

  // Why a put was refused. The key's old value is gone.
  kKeyTooLarge = 2,    // The key is longer than kMaxKeySize.
  kValueTooLarge = 3,  // It is over `max_value_size`, or would not fit even in an empty cache.
  kBadCost = 4,        // The cost is negative, infinite or not a number.
  kNotAdmitted = 5,    // The policy's own rules keep the entry out.
  kPinned = 6,         // Pinned values hold the room that the entry needs.
  kOutOfMemory = 7,    // The system's allocator failed.
  kBadTags = 11,       // There are more than kMaxTags, or one is longer than kMaxTagSize.
  kExpired = 12,       // The lifetime is zero or less.

  // A put's condition did not hold. The key's old value stays.
  kConflict = 13,

  // Why a counter was left as it is.
  kNotANumber = 22,  // The key's value is no whole number of 64 bits in decimal digits.
  kOverflow = 23,    // The sum would not fit in 64 bits.

  // In a fleet.
  kUnavailable = 24,   // The server did not answer in time, or is full. A write may yet happen.
  kNotFleetWide = 25,  // The call would affect only this cache, so nothing was done.

  // What an Error may carry.
  kTimedOut = 14,       // The wait for another caller's load, or for a sync, reached its limit.
  kLoadFailed = 15,     // The loader reported a failure.
  kLoadCancelled = 16,  // The loader gave up without an outcome.
  kDeadlock = 17,       // A loader asked for its own key, or for one whose loader waits for it.
  kBadFile = 18,        // A file is damaged, of another kind, or from a later release.
};

// The status in words. The text lives as long as the program.
PANNIER_EXPORT const char* Describe(Status status) noexcept;

// A failure of a load or of a file's contents. Bad settings throw std::invalid_argument instead,
// and what the operating system refuses throws std::system_error.
class PANNIER_EXPORT Error : public std::runtime_error {
 public:
  explicit Error(Status status) : Error(status, Describe(status)) {}
  Error(Status status, const std::string& message) : runtime_error(message), status_(status) {}

  Status status() const noexcept { return status_; }

 private:
  Status status_;
};

}  // namespace pannier

#endif  // PANNIER_STATUS_H_
