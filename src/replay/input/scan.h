#ifndef PANNIER_REPLAY_INPUT_SCAN_H_
#define PANNIER_REPLAY_INPUT_SCAN_H_

#include <algorithm>
#include <stdexcept>
#include <string>
#include <string_view>

#include "base/text.h"

namespace pannier {

// Small steps over ASCII text, the same in any locale, and inline since they run on every line.

inline bool IsDigit(char c) { return c >= '0' && c <= '9'; }
inline bool IsLetter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
inline bool IsBlank(char c) { return c == ' ' || c == '\t'; }
inline bool IsControl(char c) { return static_cast<unsigned char>(c) < ' ' || c == '\x7f'; }
inline char LowerCase(char c) { return IsLetter(c) ? static_cast<char>(c | ' ') : c; }

inline bool Contains(std::string_view text, char c) {
  return text.find(c) != std::string_view::npos;
}
inline bool IsDigits(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, [](char c) { return IsDigit(c); });
}
inline bool StartsWithDigit(std::string_view text) { return !text.empty() && IsDigit(text[0]); }
inline bool StartsWithIgnoringCase(std::string_view text, std::string_view start) {
  return EqualIgnoringCase(text.substr(0, start.size()), start);
}

inline std::string_view Trimmed(std::string_view text) {
  while (!text.empty() && IsBlank(text.front())) text.remove_prefix(1);
  while (!text.empty() && IsBlank(text.back())) text.remove_suffix(1);
  return text;
}

// Each removes what it matches from the front of `rest`.

inline bool Take(std::string_view& rest, std::string_view start) {
  const bool found = rest.starts_with(start);
  if (found) rest.remove_prefix(start.size());
  return found;
}

template <typename Predicate>
std::string_view TakeWhile(std::string_view& rest, Predicate matches) {
  size_t size = 0;
  while (size < rest.size() && matches(rest[size])) ++size;
  const std::string_view taken(rest.data(), size);
  rest.remove_prefix(size);
  return taken;
}

// The next run of anything but blanks. Empty at the end.
inline std::string_view TakeWord(std::string_view& rest) {
  TakeWhile(rest, IsBlank);
  return TakeWhile(rest, [](char c) { return !IsBlank(c); });
}

// Adds the byte as \xNN.
inline void AppendHexEscape(std::string& out, char c) {
  constexpr std::string_view kHex = "0123456789ABCDEF";
  out += {'\\', 'x', kHex[static_cast<unsigned char>(c) >> 4], kHex[c & 15]};
}

// What a parser throws for a line that it cannot read, which may then be skipped. It throws
// std::runtime_error for what would make it misread other lines too.
class Malformed : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
  Malformed(std::string_view expected, std::string_view text)
      : Malformed("expected " + std::string(expected) + ", got " + Quote(text)) {}
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_SCAN_H_
