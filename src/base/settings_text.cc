#include "base/settings_text.h"

#include <algorithm>
#include <stdexcept>

#include "base/text.h"
#include "base/utf8.h"

namespace pannier {
namespace {

constexpr std::string_view kSpace = " \t\r\n\f\v";

std::string_view FirstWord(std::string_view text) {
  return text.substr(0, text.find_first_of(kSpace));
}

// Such a value would keep its quotes, and as a path name another file than was meant.
bool StartsWithOtherQuote(std::string_view value) {
  return value.starts_with('\'') || value.starts_with("\u2018") || value.starts_with("\u201c");
}

// Takes a value from the front of `text`.
std::string TakeValue(std::string_view& text, const std::string& name) {
  if (StartsWithOtherQuote(text)) {
    throw std::invalid_argument("the value of " + Quote(name) +
                                " may stand only in straight double quotes");
  }
  std::string value;
  if (!text.starts_with('"')) {
    value = FirstWord(text);
    text.remove_prefix(value.size());
    return value;
  }
  for (;;) {
    const size_t close = text.find('"', 1);
    if (close == std::string_view::npos) {
      throw std::invalid_argument("the value of " + Quote(name) + " has no closing quote");
    }
    value += text.substr(1, close - 1);
    text.remove_prefix(close + 1);
    if (!text.starts_with('"')) break;
    value += '"';
  }
  if (!FirstWord(text).empty()) {
    throw std::invalid_argument("expected a space after the quoted value of " + Quote(name));
  }
  return value;
}

}  // namespace

std::vector<SettingText> SplitSettings(std::string_view text) {
  if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  if (text.find('\0') != std::string_view::npos) {
    throw std::invalid_argument("the settings have a zero byte; if they are UTF-16, give UTF-8");
  }
  std::vector<SettingText> settings;
  for (;;) {
    text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
    if (text.empty()) return settings;
    if (text.starts_with('#')) {
      throw std::invalid_argument("settings can have no comments, got " + Quote(text));
    }
    const size_t equals = FirstWord(text).find('=');
    if (equals == 0 || equals == std::string_view::npos) {
      // The word may be a part of a password.
      if (!settings.empty() && settings.back().value.find("://") != std::string::npos) {
        throw std::invalid_argument("expected name=value after the value of " +
                                    Quote(settings.back().name) +
                                    "; in a URL, write a space as %20");
      }
      throw std::invalid_argument("expected name=value, with no space around '=', got " +
                                  Quote(FirstWord(text)));
    }
    const std::string name(text.substr(0, equals));
    text.remove_prefix(equals + 1);
    settings.push_back({name, TakeValue(text, name)});
  }
}

void AppendSetting(std::string& text, std::string_view name, std::string_view value) {
  if (!text.empty()) text += ' ';
  text.append(name).append("=");
  if (FirstWord(value) == value && !value.starts_with('"') && !StartsWithOtherQuote(value)) {
    text += value;
    return;
  }
  text += '"';
  for (const char c : value) text.append(c == '"' ? 2 : 1, c);
  text += '"';
}

}  // namespace pannier
