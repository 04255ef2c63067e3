// What concurrent calls did, and whether a cache may behave so.
//
// Each call takes a ticket from one counter before it begins and another after it has ended, so a
// call whose end is below another's beginning came first. A read may always miss. What it returns
// must have been written for its key, and nothing may have superseded that before the read began.
#ifndef PANNIER_TESTS_HISTORY_HISTORY_H_
#define PANNIER_TESTS_HISTORY_HISTORY_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"

namespace pannier::history {

using Ticket = uint64_t;

struct Span {
  Ticket begin = 0;
  Ticket end = 0;
};

// Keys fall into this many groups, which a prefix or a predicate can name.
inline constexpr uint64_t kGroups = 8;

// A value that was offered to the cache.
struct Write {
  enum Kind { kPut, kLoad };

  Kind kind = kPut;
  uint64_t key = 0;
  uint64_t value = 0;  // Different for each write.
  // What begins after the span supersedes the value. For a load, it ends with the claim.
  Span span = {};
  std::optional<uint64_t> tag = {};
  Ticket tagged = 0;      // Erasing the tag after this erases the value.
  Nanos expiry = kNever;  // At the latest.
};

// A value from a snapshot, which may have come back during the span.
struct Restore {
  uint64_t value = 0;
  Span span = {};
};

// A call that did away with all earlier values in its scope. Each put that took effect is one.
struct Invalidation {
  enum Scope { kKey, kTag, kGroup, kAll };

  Scope scope = kKey;
  uint64_t name = 0;
  Span span = {};
};

// A value that the cache gave out.
struct Read {
  uint64_t key = 0;
  uint64_t value = 0;
  Span span = {};
  Nanos time = 0;        // At the earliest.
  Nanos grace = 0;       // For how long after its expiry the value may be given to this call.
  bool swapped = false;  // A compare-and-swap found the value, and replaced it.
};

// A put that was refused or failed its condition is no Write, so nobody may see its value.
struct History {
  void Append(const History& other);

  std::vector<Write> writes;
  std::vector<Restore> restores;
  std::vector<Invalidation> invalidations;
  std::vector<Read> reads;
};

// The first read that no correct cache could have made, in words.
std::optional<std::string> FindViolation(const History& history);

}  // namespace pannier::history

#endif  // PANNIER_TESTS_HISTORY_HISTORY_H_
