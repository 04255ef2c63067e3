#ifndef PANNIER_BASE_BYTES_H_
#define PANNIER_BASE_BYTES_H_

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

}  // namespace pannier

#endif  // PANNIER_BASE_BYTES_H_
