#ifndef PANNIER_FORMAT_TRACE_H_
#define PANNIER_FORMAT_TRACE_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "base/clock.h"
#include "pannier/put.h"

// What a trace file holds. docs/formats.md has the layout.

namespace pannier {

// A longer key is cut to this length, at which it is still too long for any cache.
inline constexpr size_t kMaxTracedKeySize = kMaxKeySize + 1;

// The key whose fingerprint is a header's `key_space`.
inline constexpr std::string_view kKeySpaceProbe = "the key space of a Pannier trace";

struct TraceHeader {
  bool operator==(const TraceHeader&) const = default;

  int64_t started_ms = 0;  // Since 1970 began, in UTC.
  double sample = 1;
  bool keys = false;
  // Traces that agree in this give a key the same fingerprint.
  uint64_t key_space = 0;

  // The recording cache's settings. Zero is none for the two times.
  uint64_t budget = 0;
  Nanos ttl = 0;
  Nanos idle = 0;
  std::string policy = {};

  Nanos usual_lifetime() const { return ttl != 0 ? ttl : kNever; }
};

struct TraceEvent {
  // The numbers are those in the file.
  enum class Kind : uint8_t { kHit, kMiss, kPut, kErase, kClear, kEraseTag, kErasePrefix };

  bool names_a_key() const { return kind <= Kind::kErase; }

  Kind kind = Kind::kHit;
  Nanos time = 0;             // Since the trace began. A file keeps whole microseconds.
  uint64_t fingerprint = 0;   // Of the key, or of the tag that is erased.
  std::string_view key = {};  // Or the prefix. Only in a trace with keys.
  uint64_t size = 0;          // With the cost, for a hit or a put.
  float cost = 1;
  Nanos lifetime = kNever;  // With the tags' fingerprints, for a put.
  std::span<const uint64_t> tags = {};
};

// Why events are missing from a trace. The numbers are those in the file.
enum class TraceLoss : uint8_t { kBehind, kFull, kFailed };

}  // namespace pannier

#endif  // PANNIER_FORMAT_TRACE_H_
