#include "values.h"

#include <algorithm>
#include <charconv>

namespace pannier::node {
namespace {

// Snapshots hold these, so they never change. No UTF-8 text or common file format starts so.
constexpr std::string_view kMarkStart = "\xF7JS";
constexpr std::string_view kJsonMark = "\xF7JSj";
constexpr std::string_view kBufferMark = "\xF7JSb";
constexpr std::string_view kV8Mark = "\xF7JSv";
constexpr std::string_view kSerializedBytesMark = "\xF7JSx";
constexpr std::string_view kSerializedTextMark = "\xF7JSt";

// What encoded a value, as lib/codec.js numbers them.
enum Format : uint32_t { kJson, kV8, kCustom };

constexpr size_t kMostBytesForACodeUnit = 3;

enum Field : uint32_t { kTtl, kCost, kTags, kFlags, kIfValue, kIfToken };

// False unless all of `digits` is an integer of 64 bits.
bool ParseInteger(std::string_view digits, int64_t& number) {
  const auto [stop, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
  return error == std::errc() && stop == digits.data() + digits.size();
}

bool IsSerialized(std::string_view mark) {
  return mark == kV8Mark || mark == kSerializedBytesMark || mark == kSerializedTextMark;
}

// Buffer.allocUnsafe has a pool, which makes it several times faster than napi_create_buffer.
napi_value CopyToBuffer(const Env& js, std::string_view bytes) {
  napi_value buffer = js.Use(Helper::kAllocateBuffer, {js.Number(bytes.size())});
  void* data = nullptr;
  size_t size = 0;
  Check(napi_get_buffer_info(js.env(), buffer, &data, &size));
  bytes.copy(static_cast<char*>(data), size);
  return buffer;
}

}  // namespace

Bytes::Bytes(const Env& js, napi_value key) {
  if (const std::optional<std::string_view> text = ReadShortAscii(js, key, small_.data())) {
    view_ = *text;
  } else if (!ReadString(js, key, {}) && !ReadArray(js, key)) {
    Check(napi_invalid_arg);
  }
}

Bytes::Bytes(const Env& js, napi_value value, AsValue /*unused*/) {
  if (ReadString(js, value, kStringMark)) return;
  if (ReadArray(js, value)) {
    if (view_.starts_with(kMarkStart)) Prepend(kBufferMark);
  } else if (!ReadInteger(js, value)) {
    ReadEncoded(js, value);
  }
}

const char* Bytes::c_str() const {
  if (view_.find('\0') != std::string_view::npos) {
    throw Failure(PANNIER_BAD_ARGUMENT, "a setting, name or path must not hold a NUL character");
  }
  return data();
}

bool Bytes::ReadString(const Env& js, napi_value string, std::string_view mark) {
  // Room for the worst case spares a pass over the string, and untouched pages cost nothing.
  size_t units = 0;
  if (napi_get_value_string_utf16(js.env(), string, nullptr, 0, &units) != napi_ok) return false;
  const size_t most = units * kMostBytesForACodeUnit + 1;
  char* const room = Room(mark.size() + most);
  size_t size = 0;
  Check(
      napi_get_value_string_utf8(js.env(), string, std::ranges::copy(mark, room).out, most, &size));
  view_ = {room, mark.size() + size};
  return true;
}

bool Bytes::ReadArray(const Env& js, napi_value array) {
  void* data = nullptr;
  size_t size = 0;
  if (napi_get_typedarray_info(js.env(), array, nullptr, &size, &data, nullptr, nullptr) !=
      napi_ok) {
    return false;
  }
  view_ = {static_cast<const char*>(data), size};
  return true;
}

bool Bytes::ReadInteger(const Env& js, napi_value integer) {
  const std::optional<int64_t> number = js.ToInteger(integer);
  if (!number) return false;
  char* const digits = std::ranges::copy(std::string_view(kIntegerMark), small_.data()).out;
  view_ = {small_.data(), std::to_chars(digits, small_.data() + small_.size(), *number).ptr};
  return true;
}

void Bytes::ReadEncoded(const Env& js, napi_value pair) {
  napi_value data = js.Element(pair, 0);
  const auto format = static_cast<Format>(js.ToNumber(js.Element(pair, 1)));
  if (ReadString(js, data, format == kJson ? kJsonMark : kSerializedTextMark)) return;
  if (!ReadArray(js, data)) Check(napi_invalid_arg);
  Prepend(format == kV8 ? kV8Mark : kSerializedBytesMark);
}

void Bytes::Prepend(std::string_view mark) {
  const size_t size = mark.size() + view_.size();
  char* const room = Room(size);
  std::ranges::copy(view_, std::ranges::copy(mark, room).out);
  view_ = {room, size};
}

char* Bytes::Room(size_t size) {
  if (size <= small_.size()) return small_.data();
  large_ = std::make_unique_for_overwrite<char[]>(size);
  return large_.get();
}

PutOptions::PutOptions(const Env& js, napi_value fields) {
  napi_value field = nullptr;
  const auto has = [&](Field index) { return !js.IsUndefined(field = js.Element(fields, index)); };
  options_.struct_size = sizeof options_;
  if (has(kTtl)) {
    options_.ttl_ms = js.ToCount(field);
    options_.flags |= PANNIER_PUT_ZERO_TTL;
  }
  if (has(kCost)) {
    options_.cost = js.ToNumber(field);
    options_.flags |= PANNIER_PUT_ZERO_COST;
  }
  if (has(kTags)) {
    // One past the limit is enough for the put to be refused.
    tags_.resize(std::min<uint32_t>(js.Length(field), PANNIER_MAX_TAGS + 1));
    for (uint32_t i = 0; i < tags_.size(); ++i) {
      const Bytes& tag = texts_.emplace_back(js, js.Element(field, i));
      tags_[i] = {tag.data(), tag.size()};
    }
    options_.tags = tags_.data();
    options_.tag_count = tags_.size();
  }
  if (has(kFlags)) options_.flags |= static_cast<uint32_t>(js.ToNumber(field));
  if (has(kIfValue)) {
    const Bytes& value = texts_.emplace_back(js, field, Bytes::AsValue());
    if_value_ = {value.data(), value.size()};
    options_.if_value = &if_value_;
  }
  if (has(kIfToken)) {
    bool lossless = false;
    Check(napi_get_value_bigint_uint64(js.env(), field, &options_.if_token, &lossless));
    options_.flags |= PANNIER_PUT_IF_TOKEN;
  }
}

napi_value CopyValue(const Env& js, std::string_view stored) {
  const std::string_view mark = stored.substr(0, kBufferMark.size());
  const std::string_view rest = stored.substr(mark.size());
  if (mark == kStringMark) return js.String(rest);
  if (mark == kJsonMark) return js.Use(Helper::kParseJson, {js.String(rest)});
  int64_t number = 0;
  if (mark == kIntegerMark && ParseInteger(rest, number)) return js.Integer(number);
  if (IsSerialized(mark)) {
    napi_value data = mark == kSerializedTextMark ? js.String(rest) : CopyToBuffer(js, rest);
    return js.Use(Helper::kMakeSerialized, {data, js.Number(mark == kV8Mark ? kV8 : kCustom)});
  }
  return CopyToBuffer(js, mark == kBufferMark ? rest : stored);
}

std::string_view Payload(std::string_view stored) {
  const std::string_view mark = stored.substr(0, kBufferMark.size());
  const std::string_view rest = stored.substr(mark.size());
  int64_t number = 0;
  const bool marked = mark == kStringMark || mark == kJsonMark || mark == kBufferMark ||
                      IsSerialized(mark) || (mark == kIntegerMark && ParseInteger(rest, number));
  return marked ? rest : stored;
}

napi_value CopyKey(const Env& js, std::string_view key) {
  return IsAscii(key) ? js.String(key) : CopyToBuffer(js, key);
}

}  // namespace pannier::node
