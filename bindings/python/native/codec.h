// How Python's keys and values become the cache's bytes. Snapshots outlive releases, so this is a
// file format: docs/python.md describes it.
#ifndef PANNIER_PYTHON_CODEC_H_
#define PANNIER_PYTHON_CODEC_H_

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>

#include "objects.h"

namespace pannier::python {

// What precedes an int's decimal digits, which makes it a counter to pannier_increment.
inline constexpr const char* kIntegerValue = "\xC1\xF5I";

// A header and the contents of a bytes or an ASCII str. With no header nothing is copied.
class Encoded {
 public:
  explicit Encoded(nb::object body, std::string_view header = {});
  explicit Encoded(int64_t number);
  Encoded(const Encoded&) = delete;
  Encoded& operator=(const Encoded&) = delete;

  const char* data() const { return bytes_.data(); }
  size_t size() const { return bytes_.size(); }
  std::string_view view() const { return bytes_; }

 private:
  nb::object body_;
  std::string_view bytes_;
  std::array<char, 256> small_;
  std::unique_ptr<char[]> large_;
};

// Empty unless the value is an int of 64 bits. A bool or another subclass must keep its type.
std::optional<int64_t> AsCounter(nb::handle value);

// Whether a key is surely in its canonical form (see _keys.py) as it stands.
bool IsCanonical(nb::handle key);
Encoded EncodeCanonical(nb::handle form);

// A stored value without its header.
std::string_view Payload(std::string_view stored);

struct Codec {
  Encoded EncodeKey(nb::handle key) const;
  // Whether the value is stored as the object that it is. A counter needs its digits.
  bool KeepsAlive(nb::handle value) const { return !weigh.is_none() && !AsCounter(value); }
  Encoded EncodeValue(nb::handle value) const;
  // The form that the serializer gives, whatever the type.
  Encoded Serialize(nb::handle value) const;
  nb::object DecodeValue(std::string_view stored) const {
    PyObject* const object = ObjectIn(stored);
    return object != nullptr ? nb::borrow(object) : DecodeBytes(stored);
  }
  nb::object DecodeBytes(std::string_view stored) const;

  nb::object encode_key;  // For keys that are not canonical.
  nb::object dumps;
  nb::object loads;
  nb::object weigh;  // Gives a live object's size. None in a cache that copies its values.
  bool ints_as_digits = false;  // Otherwise the caller has a serializer, which must see them.
};

}  // namespace pannier::python

#endif  // PANNIER_PYTHON_CODEC_H_
