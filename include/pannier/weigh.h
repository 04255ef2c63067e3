#ifndef PANNIER_WEIGH_H_
#define PANNIER_WEIGH_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <forward_list>
#include <iterator>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <tuple>
#include <type_traits>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <variant>
#include <vector>

namespace pannier {

// Not part of the interface.
namespace weighing {

// What malloc takes for a block, as glibc has it.
constexpr uint64_t Block(uint64_t size) {
  return size == 0 ? 0 : std::max<uint64_t>((size + 8 + 15) / 16 * 16, 32);
}

// Owned<T>::Of(value) gives the memory that a T owns outside itself, for the types where that is
// known.
template <typename T>
struct Owned {};

template <typename T>
concept Known = requires(const T& value) {
  Owned<std::remove_cv_t<T>>::Of(value);
};

template <Known T>
uint64_t OwnedBy(const T& value) {
  return Owned<T>::Of(value);
}

template <typename T, template <typename...> typename Template>
inline constexpr bool kIs = false;
template <typename... Arguments, template <typename...> typename Template>
inline constexpr bool kIs<Template<Arguments...>, Template> = true;

template <typename T, template <typename...> typename... Templates>
concept ContainerOfKnown = (kIs<T, Templates> || ...) && Known<typename T::value_type>;

// With no destructor to run, it can own nothing.
template <typename T>
concept Plain = requires {
  sizeof(T);
}
&&std::is_trivially_destructible_v<T> && !std::is_polymorphic_v<T>;

// For elements that each lie in a block of `node_size`, if that is not zero.
template <typename Range>
uint64_t OwnedByElements(const Range& range, uint64_t node_size = 0) {
  using Element = typename Range::value_type;
  if constexpr (Plain<Element>) {
    return node_size == 0 ? 0 : Block(node_size) * std::ranges::distance(range);
  } else {
    uint64_t bytes = 0;
    for (const Element& element : range) bytes += Block(node_size) + OwnedBy(element);
    return bytes;
  }
}

template <Plain T>
struct Owned<T> {
  static uint64_t Of(const T& /*value*/) { return 0; }
};

template <typename T>
requires kIs<T, std::basic_string>
struct Owned<T> {
  // A short string lies within the object.
  static uint64_t Of(const T& text) {
    const uint64_t bytes = (text.capacity() + 1) * sizeof(typename T::value_type);
    return bytes < sizeof(T) && text.capacity() <= T().capacity() ? 0 : Block(bytes);
  }
};

template <ContainerOfKnown<std::vector> T>
struct Owned<T> {
  static uint64_t Of(const T& items) {
    if constexpr (std::is_same_v<typename T::value_type, bool>) return Block(items.capacity() / 8);
    return Block(items.capacity() * sizeof(typename T::value_type)) + OwnedByElements(items);
  }
};

template <ContainerOfKnown<std::deque> T>
struct Owned<T> {
  static uint64_t Of(const T& items) {
    constexpr size_t kInBlock = std::max<size_t>(512 / sizeof(typename T::value_type), 1);
    const uint64_t blocks = items.size() / kInBlock + 1;
    return blocks * Block(kInBlock * sizeof(typename T::value_type)) +
           Block(std::max<uint64_t>(2 * blocks, 8) * sizeof(void*)) + OwnedByElements(items);
  }
};

template <ContainerOfKnown<std::list, std::forward_list> T>
struct Owned<T> {
  static uint64_t Of(const T& items) {
    constexpr size_t kLinks = kIs<T, std::list> ? 2 : 1;
    return OwnedByElements(items, kLinks * sizeof(void*) + sizeof(typename T::value_type));
  }
};

template <ContainerOfKnown<std::set, std::multiset, std::map, std::multimap> T>
struct Owned<T> {
  static uint64_t Of(const T& items) {
    return OwnedByElements(items, 4 * sizeof(void*) + sizeof(typename T::value_type));
  }
};

template <ContainerOfKnown<std::unordered_set, std::unordered_multiset, std::unordered_map,
                           std::unordered_multimap>
              T>
struct Owned<T> {
  static uint64_t Of(const T& items) {
    return Block(items.bucket_count() * sizeof(void*)) +
           OwnedByElements(items, 2 * sizeof(void*) + sizeof(typename T::value_type));
  }
};

template <Known T, size_t kSize>
requires(!Plain<std::array<T, kSize>>) struct Owned<std::array<T, kSize>> {
  static uint64_t Of(const std::array<T, kSize>& items) { return OwnedByElements(items); }
};

template <Known First, Known Second>
requires(!Plain<std::pair<First, Second>>) struct Owned<std::pair<First, Second>> {
  static uint64_t Of(const std::pair<First, Second>& pair) {
    return OwnedBy(pair.first) + OwnedBy(pair.second);
  }
};

template <Known... Parts>
requires(!Plain<std::tuple<Parts...>>) struct Owned<std::tuple<Parts...>> {
  static uint64_t Of(const std::tuple<Parts...>& tuple) {
    return std::apply([](const auto&... parts) { return (OwnedBy(parts) + ...); }, tuple);
  }
};

template <Known... Kinds>
requires(!Plain<std::variant<Kinds...>>) struct Owned<std::variant<Kinds...>> {
  static uint64_t Of(const std::variant<Kinds...>& variant) {
    if (variant.valueless_by_exception()) return 0;
    return std::visit([](const auto& value) { return OwnedBy(value); }, variant);
  }
};

template <Known T>
requires(!Plain<std::optional<T>>) struct Owned<std::optional<T>> {
  static uint64_t Of(const std::optional<T>& value) { return value ? OwnedBy(*value) : 0; }
};

template <Known T>
requires(!std::is_array_v<T>) struct Owned<std::unique_ptr<T>> {
  static uint64_t Of(const std::unique_ptr<T>& value) {
    return value ? Block(sizeof(T)) + OwnedBy(*value) : 0;
  }
};

// The counts that std::make_shared puts before an object.
inline constexpr size_t kSharedCounts = 2 * sizeof(void*);

template <Known T>
requires(!std::is_array_v<T>) struct Owned<std::shared_ptr<T>> {
  static uint64_t Of(const std::shared_ptr<T>& value) {
    return value ? Block(kSharedCounts + sizeof(T)) + OwnedBy(*value) : 0;
  }
};

}  // namespace weighing

// The types whose memory Weigh can count: those with a trivial destructor, which own nothing; and
// the standard strings, containers, pairs, tuples, variants, optionals and smart pointers of such
// types, nested to any depth.
template <typename T>
concept Weighable = weighing::Known<T>;

// The bytes of a value and of all that it owns, with malloc's rounding. What a shared_ptr points to
// counts in full, and what a plain pointer or a view points to does not count.
template <Weighable T>
uint64_t Weigh(const T& value) noexcept {
  return sizeof(T) + weighing::OwnedBy(value);
}

}  // namespace pannier

#endif  // PANNIER_WEIGH_H_
