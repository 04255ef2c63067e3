#include "history/contents.h"

#include <cstring>

#include "base/random.h"
#include "engine/features.h"
#include "history/history.h"

namespace pannier::history {
namespace {

struct Stamp {
  uint64_t value = 0;
  uint64_t body_size = 0;
};

// A slice of a shared text, since making each body anew would take longer than the cache's work.
std::string_view BodyOf(Stamp stamp) {
  static const std::string compressible = Text(1, 2 * kLargestBody);
  static const std::string incompressible = Noise(1, 2 * kLargestBody);
  const uint64_t bits = Mix(stamp.value);
  return std::string_view(bits % 2 == 0 ? compressible : incompressible)
      .substr(Scale(bits, kLargestBody), stamp.body_size);
}

}  // namespace

std::string NameOfKey(uint64_t key) { return NameOfGroup(key % kGroups) + Key(key, key % 23); }

std::string NameOfGroup(uint64_t group) { return {static_cast<char>('a' + group)}; }

uint64_t KeyNamed(std::string_view name) { return std::stoull(std::string(name.substr(1))); }

std::string BytesOfValue(uint64_t value, size_t body_size) {
  const Stamp stamp = {value, body_size};
  return std::string(reinterpret_cast<const char*>(&stamp), sizeof stamp).append(BodyOf(stamp));
}

std::optional<uint64_t> ValueIn(std::string_view bytes) {
  Stamp stamp;
  if (bytes.size() < sizeof stamp) return std::nullopt;
  std::memcpy(&stamp, bytes.data(), sizeof stamp);
  if (bytes.substr(sizeof stamp) != BodyOf(stamp)) return std::nullopt;
  return stamp.value;
}

}  // namespace pannier::history
