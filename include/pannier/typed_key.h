#ifndef PANNIER_TYPED_KEY_H_
#define PANNIER_TYPED_KEY_H_

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <vector>

// The keys of a TypedCache. A key becomes bytes that no other key has, so it needs no hash or
// equality. It may be:
//
// - an integer or an enum;
// - a string;
// - a pair, tuple, array, vector or optional of keys;
// - a type of your own, with a function CacheKey in its namespace that returns any of these:
//
//     struct Tile { std::string layer; int x, y; };
//     auto CacheKey(const Tile& tile) { return std::tie(tile.layer, tile.x, tile.y); }
//
// It must return all that tells two keys apart, so a derived type with more fields needs its own.

// Not part of the interface.
namespace pannier::typed_key {

template <typename T>
inline constexpr bool kIsOptional = false;
template <typename T>
inline constexpr bool kIsOptional<std::optional<T>> = true;

template <typename T>
concept Text = std::same_as<T, std::string> || std::same_as<T, std::string_view>;

// Not any range, which may have more to it than its elements.
template <typename T>
inline constexpr bool kIsVector = false;
template <typename T>
inline constexpr bool kIsVector<std::vector<T>> = true;

// Seven bits to a byte, so that small keys need no allocation.
inline void AppendNumber(uint64_t number, std::string& bytes) {
  for (; number >= 0x80; number >>= 7) bytes += static_cast<char>(number | 0x80);
  bytes += static_cast<char>(number);
}

template <typename T>
void Append(const T& key, std::string& bytes) {
  if constexpr (requires { CacheKey(key); }) {
    typed_key::Append(CacheKey(key), bytes);
  } else if constexpr ((std::integral<T> || std::is_enum_v<T>)&&sizeof(T) <= sizeof(uint64_t)) {
    AppendNumber(static_cast<uint64_t>(key), bytes);
  } else if constexpr (Text<T>) {
    AppendNumber(key.size(), bytes);
    bytes += key;
  } else if constexpr (kIsOptional<T>) {
    AppendNumber(key.has_value(), bytes);
    if (key) typed_key::Append(*key, bytes);
  } else if constexpr (kIsVector<T>) {
    AppendNumber(key.size(), bytes);
    for (const typename T::value_type& part : key) typed_key::Append(part, bytes);
  } else if constexpr (requires { std::tuple_size<T>::value; }) {
    std::apply([&](const auto&... parts) { (typed_key::Append(parts, bytes), ...); }, key);
  } else {
    static_assert(sizeof(T) == 0,
                  "this type is no key: give it a CacheKey, as pannier/typed_key.h shows");
  }
}

// A key that is just a string is its own bytes.
template <typename T>
auto BytesOf(const T& key) {
  if constexpr (Text<T>) {
    return std::string_view(key);
  } else {
    std::string bytes;
    typed_key::Append(key, bytes);
    return bytes;
  }
}

}  // namespace pannier::typed_key

#endif  // PANNIER_TYPED_KEY_H_
