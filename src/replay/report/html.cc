#include "replay/report/html.h"

#include <absl/strings/str_format.h>

#include <array>
#include <bit>
#include <cstdint>

namespace pannier {
namespace {

bool IsShown(char32_t code) {
  const auto within = [code](char32_t first, char32_t last) {
    return code >= first && code <= last;
  };
  const bool is_control = code < 0x20 || within(0x7f, 0x9f);
  const bool sets_direction = within(0x202a, 0x202e) || within(0x2066, 0x2069);
  const bool is_surrogate = within(0xd800, 0xdfff);
  return !is_control && !sets_direction && !is_surrogate && code <= 0x10ffff;
}

// The length of the character that the text starts with, or zero if it is none to show.
size_t ShownLength(std::string_view text) {
  constexpr std::array<char32_t, 5> kLeastOfLength = {0, 0, 0x80, 0x800, 0x10000};
  const auto lead = static_cast<uint8_t>(text[0]);
  const auto length = static_cast<size_t>(std::countl_one(lead));
  if (length == 0) return IsShown(lead) ? 1 : 0;
  if (length == 1 || length >= kLeastOfLength.size() || length > text.size()) return 0;
  char32_t code = lead & (0x7fU >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if ((byte & 0xc0) != 0x80) return 0;
    code = code << 6 | (byte & 0x3f);
  }
  return code >= kLeastOfLength[length] && IsShown(code) ? length : 0;
}

}  // namespace

std::string HtmlText(std::string_view text) {
  std::string html;
  while (!text.empty()) {
    const size_t length = ShownLength(text);
    if (length == 0) {
      absl::StrAppendFormat(&html, "\\x%02x", static_cast<uint8_t>(text[0]));
    } else if (std::string_view("<>&\"'").find(text[0]) != std::string_view::npos) {
      absl::StrAppendFormat(&html, "&#%d;", static_cast<int>(text[0]));
    } else {
      html += text.substr(0, length);
    }
    text.remove_prefix(length == 0 ? 1 : length);
  }
  return html;
}

std::string Element(std::string_view tag, std::string_view content) {
  std::string html = "<";
  html.append(tag).append(">").append(content);
  return html.append("</").append(tag.substr(0, tag.find(' '))).append(">");
}

}  // namespace pannier
