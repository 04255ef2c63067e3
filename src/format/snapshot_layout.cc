#include "format/snapshot_layout.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/lz4.h"
#include "pannier/put.h"

namespace pannier {
namespace {

// A record's first byte. Its low bits are the ValueForm.
constexpr unsigned kFormMask = 3;
constexpr unsigned kHasCost = 1 << 2;
constexpr unsigned kHasLifetime = 1 << 3;
constexpr unsigned kHasIdle = 1 << 4;
constexpr unsigned kHasTags = 1 << 5;
constexpr unsigned kKnownFlags = (1 << 6) - 1;

// Files hold these enumerations by number.
static_assert(static_cast<int>(Objective::kBytes) == 1 && static_cast<int>(Objective::kCost) == 2);
static_assert(static_cast<int>(Compression::kLz4) == 1 && static_cast<int>(ValueForm::kLz4) == 2);

constexpr const char* kTooManyTags = "too many tags";

bool ValueFits(const SnapshotEntry& entry, uint64_t length) {
  if (entry.form == ValueForm::kLz4) return Lz4CanHold(length, entry.size);
  return length == (entry.form == ValueForm::kRaw ? entry.size : 0);
}

const char* FaultOf(const SnapshotEntry& entry, uint64_t value_length) {
  const auto too_long = [](std::string_view tag) { return tag.size() > kMaxTagSize; };
  if (entry.key.size() > kMaxKeySize) return "a key that is too long";
  if (std::max(entry.size, entry.stored_size) > kMaxValueSize) return "an impossible size";
  if (!std::isfinite(entry.cost) || entry.cost < 0) return "a cost that is negative or not finite";
  if (entry.tags.size() > kMaxTags) return kTooManyTags;
  if (std::ranges::any_of(entry.tags, too_long)) return "a tag that is too long";
  if (!ValueFits(entry, value_length)) return "a value that does not match its size";
  return nullptr;
}

}  // namespace

std::string EncodeHeader(const SnapshotHeader& header) {
  std::string out;
  AppendFixed(out, static_cast<uint8_t>(header.origin));
  AppendFixed(out, static_cast<uint8_t>(header.objective));
  AppendFixed(out, static_cast<uint8_t>(header.compression));
  AppendFixed(out, header.budget);
  AppendFixed(out, static_cast<uint64_t>(header.written.wall_ms));
  AppendFixed(out, header.written.monotonic);
  AppendFixed(out, header.written.time_base);
  return out;
}

std::optional<SnapshotHeader> DecodeHeader(std::string_view bytes) {
  Decoder in(bytes);
  SnapshotHeader header;
  header.origin = static_cast<SnapshotHeader::Origin>(in.Fixed<uint8_t>());
  header.objective = static_cast<Objective>(in.Fixed<uint8_t>());
  header.compression = static_cast<Compression>(in.Fixed<uint8_t>());
  header.budget = in.Fixed<uint64_t>();
  header.written.wall_ms = static_cast<int64_t>(in.Fixed<uint64_t>());
  header.written.monotonic = in.Fixed<uint64_t>();
  header.written.time_base = in.Fixed<uint64_t>();
  // What remains is for fields that later releases add and this one can do without.
  return in.failed() ? std::nullopt : std::optional(header);
}

bool IsKnown(const SnapshotHeader& header) {
  return header.origin <= SnapshotHeader::Origin::kSave && header.objective <= Objective::kCost &&
         header.compression <= Compression::kLz4;
}

bool AreKnownFlags(uint8_t flags) {
  return flags <= kKnownFlags && static_cast<ValueForm>(flags & kFormMask) <= ValueForm::kLz4;
}

const char* EncodeRecord(const SnapshotEntry& entry, std::string_view value, std::string& out) {
  if (const char* fault = FaultOf(entry, value.size())) return fault;
  const unsigned flags = static_cast<unsigned>(entry.form) | (entry.cost != 1 ? kHasCost : 0) |
                         (entry.lifetime ? kHasLifetime : 0) | (entry.idle ? kHasIdle : 0) |
                         (entry.tags.empty() ? 0 : kHasTags);
  AppendFixed<uint8_t>(out, flags);
  AppendString(out, entry.key);
  AppendVarint(out, entry.size);
  AppendVarint(out, entry.stored_size);
  AppendVarint(out, entry.uses);
  if ((flags & kHasCost) != 0) AppendFixed(out, std::bit_cast<uint64_t>(entry.cost));
  if (entry.lifetime) AppendVarint(out, *entry.lifetime);
  if (entry.idle) AppendVarint(out, *entry.idle);
  if (!entry.tags.empty()) AppendVarint(out, entry.tags.size());
  for (const std::string_view tag : entry.tags) AppendString(out, tag);
  if (entry.form != ValueForm::kNone) AppendVarint(out, value.size());
  if (value.size() <= kMaxInlineValue) out += value;
  return nullptr;
}

const char* DecodeRecord(Decoder& in, SnapshotEntry& entry, ValuePlace& value) {
  const unsigned flags = in.Fixed<uint8_t>();
  entry.form = static_cast<ValueForm>(flags & kFormMask);
  entry.key = in.String();
  entry.size = in.Varint();
  entry.stored_size = in.Varint();
  entry.uses = in.Varint();
  entry.cost = (flags & kHasCost) != 0 ? std::bit_cast<double>(in.Fixed<uint64_t>()) : 1;
  entry.lifetime = (flags & kHasLifetime) != 0 ? std::optional(in.Varint()) : std::nullopt;
  entry.idle = (flags & kHasIdle) != 0 ? std::optional(in.Varint()) : std::nullopt;
  const uint64_t tags = (flags & kHasTags) != 0 ? in.Varint() : 0;
  if (tags > kMaxTags) return kTooManyTags;
  entry.tags.resize(tags);
  for (std::string_view& tag : entry.tags) tag = in.String();
  const uint64_t length = entry.form != ValueForm::kNone ? in.Varint() : 0;
  value = length <= kMaxInlineValue ? ValuePlace{.in_record = in.Bytes(length)}
                                    : ValuePlace{.in_record = {}, .length_in_blocks = length};
  return in.failed() ? "an impossible length" : FaultOf(entry, length);
}

}  // namespace pannier
