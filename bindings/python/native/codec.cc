#include "codec.h"

#include <marshal.h>

#include <algorithm>
#include <charconv>
#include <optional>
#include <utility>

namespace pannier::python {
namespace {

// None of these bytes occurs in UTF-8, so text needs no header as a key, nor in bytes as a value.
constexpr std::string_view kBytesKey = "\xFF";
constexpr std::string_view kMarshalledKey = "\xFE";
constexpr std::string_view kValueMark = "\xC1\xF5";
constexpr std::string_view kBytesValue = "\xC1\xF5=";  // Only for bytes that start with the mark.
constexpr std::string_view kTextValue = "\xC1\xF5T";
constexpr std::string_view kSerializedToBytes = "\xC1\xF5S";
constexpr std::string_view kSerializedToText = "\xC1\xF5J";

// The last version that writes equal objects alike, whether or not they are shared or interned.
constexpr int kMarshalVersion = 2;
// Deeper tuples are left to Python, which limits its recursion.
constexpr int kMaxCanonicalDepth = 8;

bool IsCanonicalWithin(PyObject* key, int depth) {
  if (PyUnicode_CheckExact(key) || PyLong_CheckExact(key) || PyBytes_CheckExact(key)) return true;
  if (!PyTuple_CheckExact(key) || depth == 0) return key == Py_None;
  for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(key); ++i) {
    if (!IsCanonicalWithin(PyTuple_GET_ITEM(key, i), depth - 1)) return false;
  }
  return true;
}

// Not PyUnicode_AsUTF8, which would leave a copy in the caller's string for as long as it lives.
nb::object Utf8(nb::handle text) {
  if (PyUnicode_IS_COMPACT_ASCII(text.ptr())) return nb::borrow(text);
  return Owned(PyUnicode_AsEncodedString(text.ptr(), "utf-8", "surrogatepass"));
}

std::string_view Contents(PyObject* body) {
  if (PyBytes_Check(body)) {
    return {PyBytes_AS_STRING(body), static_cast<size_t>(PyBytes_GET_SIZE(body))};
  }
  return AsciiOf(body);
}

void Copy(std::string_view from, void* to) {
  const GilRelease release(from.size() >= kLargeCopy);
  from.copy(static_cast<char*>(to), from.size());
}

nb::object CopyToBytes(std::string_view bytes) {
  if (bytes.size() < kLargeCopy) {
    return Owned(PyBytes_FromStringAndSize(bytes.data(), std::ssize(bytes)));
  }
  nb::object copy = Owned(PyBytes_FromStringAndSize(nullptr, std::ssize(bytes)));
  Copy(bytes, PyBytes_AS_STRING(copy.ptr()));
  return copy;
}

bool IsAscii(std::string_view text) {
  unsigned char bits = 0;
  for (const char c : text) bits |= static_cast<unsigned char>(c);
  return bits < 0x80;
}

nb::object CopyToText(std::string_view utf8) {
  if (utf8.size() < kLargeCopy || !WithoutGil([&] { return IsAscii(utf8); })) {
    return Owned(PyUnicode_DecodeUTF8(utf8.data(), std::ssize(utf8), "surrogatepass"));
  }
  nb::object copy = Owned(PyUnicode_New(std::ssize(utf8), /*maxchar=*/0x7F));
  Copy(utf8, PyUnicode_DATA(copy.ptr()));
  return copy;
}

std::optional<int64_t> ParseInteger(std::string_view digits) {
  int64_t number = 0;
  const auto [stop, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
  if (error != std::errc() || stop != digits.data() + digits.size()) return std::nullopt;
  return number;
}

// Empty unless the value is marked as an integer, and is one.
std::optional<int64_t> StoredInteger(std::string_view stored) {
  constexpr std::string_view kHeader = kIntegerValue;
  return stored.starts_with(kHeader) ? ParseInteger(stored.substr(kHeader.size())) : std::nullopt;
}

// Other programs' snapshots hold values with no header, which may start in any way.
std::string_view Header(std::string_view stored) {
  if (!stored.starts_with(kValueMark)) return {};
  for (const auto header : {kTextValue, kSerializedToBytes, kSerializedToText, kBytesValue}) {
    if (stored.starts_with(header)) return header;
  }
  return StoredInteger(stored) ? kIntegerValue : std::string_view();
}

Encoded EncodeBytes(nb::object bytes) {
  const bool marked = Contents(bytes.ptr()).starts_with(kValueMark);
  return Encoded(std::move(bytes), marked ? kBytesValue : std::string_view());
}

}  // namespace

Encoded::Encoded(nb::object body, std::string_view header)
    : body_(std::move(body)), bytes_(Contents(body_.ptr())) {
  if (header.empty()) return;
  const size_t size = header.size() + bytes_.size();
  if (size > small_.size()) large_ = std::make_unique_for_overwrite<char[]>(size);
  char* const joined = large_ != nullptr ? large_.get() : small_.data();
  Copy(bytes_, std::copy(header.begin(), header.end(), joined));
  bytes_ = {joined, size};
}

Encoded::Encoded(int64_t number) {
  char* const digits = std::ranges::copy(std::string_view(kIntegerValue), small_.data()).out;
  bytes_ = {small_.data(), std::to_chars(digits, small_.data() + small_.size(), number).ptr};
}

std::optional<int64_t> AsCounter(nb::handle value) {
  if (!PyLong_CheckExact(value.ptr())) return std::nullopt;
  int overflow = 0;
  const int64_t number = PyLong_AsLongLongAndOverflow(value.ptr(), &overflow);
  return overflow == 0 ? std::optional(number) : std::nullopt;
}

bool IsCanonical(nb::handle key) { return IsCanonicalWithin(key.ptr(), kMaxCanonicalDepth); }

Encoded EncodeCanonical(nb::handle form) {
  if (PyUnicode_CheckExact(form.ptr())) return Encoded(Utf8(form));
  if (PyBytes_CheckExact(form.ptr())) return Encoded(nb::borrow(form), kBytesKey);
  return Encoded(Owned(PyMarshal_WriteObjectToString(form.ptr(), kMarshalVersion)), kMarshalledKey);
}

std::string_view Payload(std::string_view stored) { return stored.substr(Header(stored).size()); }

Encoded Codec::EncodeKey(nb::handle key) const {
  if (IsCanonical(key)) return EncodeCanonical(key);
  return Encoded(nb::cast<nb::bytes>(CallPython(encode_key, key)));
}

Encoded Codec::EncodeValue(nb::handle value) const {
  if (PyBytes_CheckExact(value.ptr())) return EncodeBytes(nb::borrow(value));
  if (PyUnicode_CheckExact(value.ptr())) return Encoded(Utf8(value), kTextValue);
  if (PyMemoryView_Check(value.ptr())) return EncodeBytes(Owned(PyBytes_FromObject(value.ptr())));
  if (const std::optional<int64_t> number = AsCounter(value); number && ints_as_digits)
    return Encoded(*number);
  return Serialize(value);
}

Encoded Codec::Serialize(nb::handle value) const {
  const nb::object serialized = CallPython(dumps, value);
  if (PyUnicode_Check(serialized.ptr())) return Encoded(Utf8(serialized), kSerializedToText);
  if (!PyBytes_Check(serialized.ptr()) && PyObject_CheckBuffer(serialized.ptr()) == 0) {
    throw nb::type_error("the serializer's dumps must return bytes or str");
  }
  return Encoded(Owned(PyBytes_FromObject(serialized.ptr())), kSerializedToBytes);
}

nb::object Codec::DecodeBytes(std::string_view stored) const {
  if (!stored.starts_with(kValueMark)) return CopyToBytes(stored);
  if (const auto number = StoredInteger(stored)) return Owned(PyLong_FromLongLong(*number));
  const std::string_view header = Header(stored);
  const std::string_view payload = stored.substr(header.size());
  if (header == kTextValue) return CopyToText(payload);
  if (header == kSerializedToBytes) return CallPython(loads, CopyToBytes(payload));
  if (header == kSerializedToText) return CallPython(loads, CopyToText(payload));
  return CopyToBytes(payload);
}

}  // namespace pannier::python
