#include "engine/fleet/change.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "base/hash.h"
#include "engine/support/settings.h"
#include "format/coding.h"

namespace pannier {
namespace {

constexpr size_t kLifetimeOffset = 1;
// The fields before the tags themselves.
constexpr size_t kFixedHeaderSize = 31;

template <typename Unsigned>
char* WriteFixed(char* to, Unsigned number) {
  for (size_t i = 0; i < sizeof number; ++i) to[i] = static_cast<char>(number >> (8 * i));
  return to + sizeof number;
}

// Zero is for ever.
uint64_t EncodeLifetime(Nanos lifetime) {
  return lifetime == kNever ? 0 : std::max<uint64_t>(lifetime / kMillisecond, 1);
}

Nanos DecodeLifetime(uint64_t milliseconds) {
  return milliseconds == 0 || milliseconds > kNever / kMillisecond ? kNever
                                                                   : milliseconds * kMillisecond;
}

}  // namespace

uint64_t StableHash(std::string_view bytes) { return XXH3_64bits(bytes.data(), bytes.size()); }

std::string Fingerprint(std::string_view bytes, uint64_t seed) {
  const XXH128_hash_t hash = XXH3_128bits_withSeed(bytes.data(), bytes.size(), seed);
  std::string fingerprint;
  for (const uint64_t word : {seed, hash.low64, hash.high64}) AppendFixed(fingerprint, word);
  return fingerprint;
}

bool HasFingerprint(std::string_view bytes, std::string_view fingerprint) {
  return Fingerprint(bytes, Decoder(fingerprint).Fixed<uint64_t>()) == fingerprint;
}

void AppendHeader(std::string& out, const SharedValue& value) {
  std::array<char, kFixedHeaderSize> fixed;
  char* at = WriteFixed(fixed.data(), kFleetVersion);
  at = WriteFixed(at, EncodeLifetime(value.lifetime));
  at = WriteFixed(at, value.token);
  at = WriteFixed(at, value.format);
  at = WriteFixed(at, std::bit_cast<uint32_t>(NarrowCost(value.cost)));
  WriteFixed(at, static_cast<uint16_t>(value.tags.size()));
  out.append(fixed.data(), fixed.size());
  for (const std::string& tag : value.tags) {
    AppendFixed(out, static_cast<uint16_t>(tag.size()));
    out += tag;
  }
}

void AppendValue(std::string& out, const SharedValue& value) {
  AppendHeader(out, value);
  out += value.is_fingerprint ? '\1' : '\0';
  out += value.bytes;
}

void SetLifetime(std::string& header, Nanos lifetime) {
  WriteFixed(&header.at(kLifetimeOffset), EncodeLifetime(lifetime));
}

bool DecodeValue(std::string_view encoded, std::vector<std::string>& tags, SharedValue& value) {
  Decoder decoder(encoded);
  if (decoder.Fixed<uint8_t>() != kFleetVersion) return false;
  value.lifetime = DecodeLifetime(decoder.Fixed<uint64_t>());
  value.token = decoder.Fixed<uint64_t>();
  value.format = decoder.Fixed<uint64_t>();
  value.cost = std::bit_cast<float>(decoder.Fixed<uint32_t>());
  const size_t count = decoder.Fixed<uint16_t>();
  if (count > kMaxTags) return false;
  tags.resize(count);
  for (std::string& tag : tags) tag = decoder.Bytes(decoder.Fixed<uint16_t>());
  value.tags = tags;
  const auto form = decoder.Fixed<uint8_t>();
  value.is_fingerprint = form == 1;
  value.bytes = decoder.Bytes(decoder.remaining());
  return !decoder.failed() && form <= 1 && std::isfinite(value.cost) && value.cost >= 0;
}

}  // namespace pannier
