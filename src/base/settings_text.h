#ifndef PANNIER_BASE_SETTINGS_TEXT_H_
#define PANNIER_BASE_SETTINGS_TEXT_H_

#include <string>
#include <string_view>
#include <vector>

namespace pannier {

// The syntax of the settings string: `name=value` pairs split by white space. A value with spaces
// stands in double quotes, and a double quote inside those is written twice.

struct SettingText {
  std::string name;
  std::string value;

  bool operator==(const SettingText&) const = default;
};

// Throws std::invalid_argument, showing the place, where the syntax is wrong.
std::vector<SettingText> SplitSettings(std::string_view text);

// Adds one pair to `text`, quoted if it needs to be.
void AppendSetting(std::string& text, std::string_view name, std::string_view value);

}  // namespace pannier

#endif  // PANNIER_BASE_SETTINGS_TEXT_H_
