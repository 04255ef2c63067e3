#ifndef PANNIER_BASE_BYTES_H_
#define PANNIER_BASE_BYTES_H_

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace pannier {

// Returns the end of the copy. GCC 12 makes a slow loop of std::ranges::copy from constant bytes.
inline char* CopyBytes(std::string_view bytes, char* to) {
  if (!bytes.empty()) std::memcpy(to, bytes.data(), bytes.size());
  return to + bytes.size();
}

// From any alignment.
template <typename T>
T LoadAs(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

// The bits that differ in a T at `from_ends` from the front, and in one as far from the back.
template <typename T>
T DifferenceAtEnds(const char* a, const char* b, size_t size, size_t from_ends = 0) {
  const size_t back = size - sizeof(T) - from_ends;
  return (LoadAs<T>(a + from_ends) ^ LoadAs<T>(b + from_ends)) |
         (LoadAs<T>(a + back) ^ LoadAs<T>(b + back));
}

// Zero if the bytes are the same. It is for keys, which nearly always are, and are so short that a
// call to memcmp would dominate. It works inwards from both ends, in words that may overlap.
[[gnu::always_inline]] inline uint64_t Difference(const char* a, const char* b, size_t size) {
  if (size - 8 <= 8) [[likely]] {
    return DifferenceAtEnds<uint64_t>(a, b, size);
  }
  if (size > 16) {
    using Words = uint64_t __attribute__((vector_size(16)));
    Words difference = {};
    for (size_t from_ends = 0; 2 * from_ends < size; from_ends += sizeof(Words)) {
      difference |= DifferenceAtEnds<Words>(a, b, size, from_ends);
    }
    return difference[0] | difference[1];
  }
  if (size >= 4) return DifferenceAtEnds<uint32_t>(a, b, size);
  if (size >= 2) return DifferenceAtEnds<uint16_t>(a, b, size);
  return size == 0 ? 0 : *a ^ *b;
}

}  // namespace pannier

#endif  // PANNIER_BASE_BYTES_H_
