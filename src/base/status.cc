#include "pannier/status.h"

namespace pannier {

const char* Describe(Status status) noexcept {
  switch (status) {
    case Status::kOk:
      return "done";
    case Status::kMiss:
      return "the key has no value";
    case Status::kKeyTooLarge:
      return "the key is longer than 65,535 bytes";
    case Status::kValueTooLarge:
      return "the value is too large for the cache's budget or its max_value_size";
    case Status::kBadCost:
      return "the cost is negative, infinite or not a number";
    case Status::kNotAdmitted:
      return "the policy does not admit the entry";
    case Status::kPinned:
      return "pinned values hold the room that is needed";
    case Status::kOutOfMemory:
      return "the system is out of memory";
    case Status::kBadTags:
      return "an entry may have 1,024 tags of 1,024 bytes each";
    case Status::kExpired:
      return "the lifetime is already over";
    case Status::kConflict:
      return "the put's condition does not hold";
    case Status::kNotANumber:
      return "the key's value is not a whole number";
    case Status::kOverflow:
      return "the counter would pass the limits of 64 bits";
    case Status::kUnavailable:
      return "the fleet's server did not answer in time, or is full";
    case Status::kNotFleetWide:
      return "the call cannot be made fleet-wide: conditions and counters need fleet.values=true, "
             "and cannot be used with objects";
    case Status::kTimedOut:
      return "the wait for another caller's load reached its limit";
    case Status::kLoadFailed:
      return "the load failed";
    case Status::kLoadCancelled:
      return "the load was given up";
    case Status::kDeadlock:
      return "a loader asked for its own key, or for one whose loader waits for it";
    case Status::kBadFile:
      return "the file is damaged";
  }
  return "an unknown status";
}

}  // namespace pannier
