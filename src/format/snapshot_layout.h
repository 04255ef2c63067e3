#ifndef PANNIER_FORMAT_SNAPSHOT_LAYOUT_H_
#define PANNIER_FORMAT_SNAPSHOT_LAYOUT_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "format/coding.h"
#include "format/snapshot.h"

// What a snapshot's blocks hold. Each encoder has its decoder beside it.

namespace pannier {

inline constexpr uint16_t kHeaderBlock = 1;
inline constexpr uint16_t kRecordsBlock = 2;
inline constexpr uint16_t kValueBlock = 3;
inline constexpr uint16_t kEndBlock = 4;

// A longer value is not in its record. The record ends its block, and value blocks follow.
inline constexpr size_t kMaxInlineValue = size_t{64} << 10;

std::string EncodeHeader(const SnapshotHeader& header);
// Nothing where it is too short. Its enumerations may have values that IsKnown denies.
std::optional<SnapshotHeader> DecodeHeader(std::string_view bytes);
bool IsKnown(const SnapshotHeader& header);

// Where a record's value is.
struct ValuePlace {
  std::string_view in_record;
  uint64_t length_in_blocks = 0;
};

// Whether this release can read a record that starts with this byte.
bool AreKnownFlags(uint8_t flags);

// Each of these returns what is wrong with the entry, such as "a key that is too long", or null.
// A faulty entry appends nothing. A record to be decoded must have known flags.
const char* EncodeRecord(const SnapshotEntry& entry, std::string_view value, std::string& out);
const char* DecodeRecord(Decoder& in, SnapshotEntry& entry, ValuePlace& value);

}  // namespace pannier

#endif  // PANNIER_FORMAT_SNAPSHOT_LAYOUT_H_
