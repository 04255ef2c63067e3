#include "replay/report/html.h"

#include <absl/strings/str_format.h>

#include <cstdint>

#include "base/utf8.h"

namespace pannier {
namespace {

// UTF-8 sorts as its code points do.
bool IsShown(std::string_view character) {
  const auto within = [character](std::string_view first, std::string_view last) {
    return character >= first && character <= last;
  };
  const bool is_control = character < " " || within("\x7f", "\u009f");
  const bool sets_direction = within("\u202a", "\u202e") || within("\u2066", "\u2069");
  return !is_control && !sets_direction;
}

// The length of the character that the text starts with, or zero if it is none to show.
size_t ShownLength(std::string_view text) {
  const size_t length = CharacterLength(text);
  return IsShown(text.substr(0, length)) ? length : 0;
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
