// Keys, values and put options, between JavaScript and the cache.
//
// A Buffer is stored as it is, so that snapshots from C or from `pannier plan` serve here. A
// string, an integer, a JSON text or a serializer's output follows a four-byte mark, as does the
// rare Buffer that itself starts like one.
#ifndef PANNIER_BINDINGS_NODE_VALUES_H_
#define PANNIER_BINDINGS_NODE_VALUES_H_

#include <array>
#include <deque>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "call.h"

namespace pannier::node {

// What precedes a counter's digits. It is not JSON's mark, since JSON.parse rounds beyond 2^53.
inline constexpr const char* kIntegerMark = "\xF7JSi";

inline constexpr std::string_view kStringMark = "\xF7JSs";

// With its NUL. lib/access.js knows it too.
inline constexpr size_t kRoomForShortText = 256;

// Copies a short ASCII string to `room`, and refuses anything else. Most keys are such, and this
// takes one call and spares V8's slow encoder.
inline std::optional<std::string_view> ReadShortAscii(const Env& js, napi_value string,
                                                      char* room) {
  std::array<char16_t, kRoomForShortText> units;
  size_t count = 0;
  const napi_status status =
      napi_get_value_string_utf16(js.env(), string, units.data(), units.size(), &count);
  if (status != napi_ok || count + 1 >= units.size()) return std::nullopt;
  char16_t bits = 0;
  for (size_t i = 0; i < count; ++i) {
    bits |= units[i];
    room[i] = static_cast<char>(units[i]);
  }
  room[count] = '\0';
  return bits < 0x80 ? std::optional(std::string_view(room, count)) : std::nullopt;
}

// The bytes of an argument, until the call returns. A string's are followed by a NUL.
class Bytes {
 public:
  struct AsValue {};

  // From a string or a Uint8Array.
  Bytes(const Env& js, napi_value key);
  // From either of those, an integer, or an array of encoded data and its format.
  Bytes(const Env& js, napi_value value, AsValue /*unused*/);
  Bytes(const Bytes&) = delete;
  Bytes& operator=(const Bytes&) = delete;

  const char* data() const { return view_.data(); }
  size_t size() const { return view_.size(); }

  // For a string that C must see whole. It throws if there is a NUL within.
  const char* c_str() const;

 private:
  // These return false for another type.
  bool ReadString(const Env& js, napi_value string, std::string_view mark);
  bool ReadArray(const Env& js, napi_value array);
  bool ReadInteger(const Env& js, napi_value integer);

  void ReadEncoded(const Env& js, napi_value pair);
  void Prepend(std::string_view mark);  // To the bytes of an array.
  char* Room(size_t size);

  std::string_view view_;
  std::unique_ptr<char[]> large_;
  std::array<char, 1024> small_;
};

// From the array that lib/options.js makes.
class PutOptions {
 public:
  PutOptions(const Env& js, napi_value fields);
  const pannier_put_options* get() const { return &options_; }

 private:
  pannier_put_options options_ = {};
  std::deque<Bytes> texts_;
  std::vector<pannier_bytes> tags_;
  pannier_bytes if_value_ = {};
};

// Calls put(options) with those in `fields`, or with null for undefined.
template <typename Put>
pannier_status WithOptions(const Env& js, napi_value fields, Put put) {
  return js.IsUndefined(fields) ? put(nullptr) : put(PutOptions(js, fields).get());
}

// A value that is released when it leaves scope.
struct Pin : pannier_value {
  Pin() : pannier_value{} {}
  Pin(const Pin&) = delete;
  Pin& operator=(const Pin&) = delete;
  ~Pin() { pannier_release(this); }
};

// For a pannier_value or pannier_bytes.
inline std::string_view View(const auto& bytes) {
  return {static_cast<const char*>(bytes.data), bytes.size};
}

// A stored value without its mark.
std::string_view Payload(std::string_view stored);

// Each of these copies, since a Buffer cannot be made read-only. A key is a string if it is ASCII.
napi_value CopyValue(const Env& js, std::string_view stored);
napi_value CopyKey(const Env& js, std::string_view key);

}  // namespace pannier::node

#endif  // PANNIER_BINDINGS_NODE_VALUES_H_
