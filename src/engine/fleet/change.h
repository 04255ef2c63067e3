// A write as other processes hear of it, and the bytes in which both transports carry a value.
// docs/formats.md describes those.
#ifndef PANNIER_ENGINE_FLEET_CHANGE_H_
#define PANNIER_ENGINE_FLEET_CHANGE_H_

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/clock.h"

namespace pannier {

// Of the ring, the keys on a server, and the values in both.
inline constexpr uint8_t kFleetVersion = 1;

struct SharedValue {
  Nanos lifetime = kNever;
  uint64_t token = 0;   // For a compare-and-swap on a server.
  uint64_t format = 0;  // StableHash of `fleet.format`.
  double cost = 1;
  std::span<const std::string> tags = {};
  bool is_fingerprint = false;  // Whether `bytes` is one, in place of the value.
  std::string_view bytes = {};
};

struct Change {
  // The ring stores these numbers.
  enum class Kind : uint8_t { kPut = 1, kTouch, kErase, kEraseTag, kErasePrefix, kClear };

  bool is_for_one_key() const { return kind >= Kind::kPut && kind <= Kind::kErase; }

  Kind kind = Kind::kClear;
  std::string_view name = {};  // The key, tag or prefix.
  SharedValue value = {};      // Of a put. A touch has only a lifetime.
};

// The same in every process.
uint64_t StableHash(std::string_view bytes);

// A fingerprint holds its seed, which is drawn at random so that nobody can prepare a collision.
std::string Fingerprint(std::string_view bytes, uint64_t seed);
bool HasFingerprint(std::string_view bytes, std::string_view fingerprint);

// A value is encoded as its header, which ends with the tags, and its body.
void AppendHeader(std::string& out, const SharedValue& value);
void AppendValue(std::string& out, const SharedValue& value);
void SetLifetime(std::string& header, Nanos lifetime);

// Returns false for bytes that are damaged or from another version. The value points into the
// other two arguments.
bool DecodeValue(std::string_view encoded, std::vector<std::string>& tags, SharedValue& value);

}  // namespace pannier

#endif  // PANNIER_ENGINE_FLEET_CHANGE_H_
