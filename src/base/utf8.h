#ifndef PANNIER_BASE_UTF8_H_
#define PANNIER_BASE_UTF8_H_

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace pannier {

inline constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

// How many bytes at the front make one character of UTF-8, or 0 if they make none.
inline size_t CharacterLength(std::string_view text) {
  const auto byte = [&](size_t at) {
    return at < text.size() ? static_cast<uint8_t>(text[at]) : 0;
  };
  if (byte(0) < 0x80) return 1;
  if (byte(0) < 0xC2 || byte(0) > 0xF4) return 0;
  const size_t length = byte(0) < 0xE0 ? 2 : byte(0) < 0xF0 ? 3 : 4;
  const int least = byte(0) == 0xE0 ? 0xA0 : byte(0) == 0xF0 ? 0x90 : 0x80;
  const int most = byte(0) == 0xED ? 0x9F : byte(0) == 0xF4 ? 0x8F : 0xBF;
  if (byte(1) < least || byte(1) > most) return 0;
  for (size_t at = 2; at < length; ++at) {
    if ((byte(at) & 0xC0) != 0x80) return 0;
  }
  return length;
}

inline bool IsUtf8(std::string_view text) {
  for (size_t length = 0; !text.empty(); text.remove_prefix(length)) {
    length = CharacterLength(text);
    if (length == 0) return false;
  }
  return true;
}

}  // namespace pannier

#endif  // PANNIER_BASE_UTF8_H_
