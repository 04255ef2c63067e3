#include "base/settings_text.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <stdexcept>

#include "base/text.h"

namespace pannier {
namespace {

using Settings = std::vector<SettingText>;

TEST(SettingsText, AnyWhiteSpaceSplitsPairs) {
  EXPECT_EQ(SplitSettings("\xEF\xBB\xBF a=1\r\n\tb=\"x y\" c= d=e=f\n"),
            (Settings{{"a", "1"}, {"b", "x y"}, {"c", ""}, {"d", "e=f"}}));
}

TEST(SettingsText, AnyValueReadsBackAsItWasWritten) {
  for (const char* value :
       {"", "plain", "a b", "\"", "\"a\" b=c", "a\"b", "C:\\my files\\", "'a'", "#"}) {
    std::string text = "first=1";
    AppendSetting(text, "name", value);
    EXPECT_EQ(SplitSettings(text), (Settings{{"first", "1"}, {"name", value}})) << text;
  }
}

TEST(SettingsText, BrokenSyntaxIsRefused) {
  for (const char* text : {"a", "a = 1", "=1", "a=\"open", "a=\"x\"b=1"}) {
    EXPECT_THROW(SplitSettings(text), std::invalid_argument) << text;
  }
}

TEST(SettingsText, HabitsFromOtherKindsOfFileAreRefusedByName) {
  using namespace std::string_view_literals;
  for (const auto& habit : {std::pair("trace='a'"sv, "straight double quotes"),
                            {"trace=\u201ca\u201d", "straight double quotes"},
                            {"a=1\n#b=2", "no comments"},
                            {"a\0=\0001\0"sv, "UTF-16"},
                            {"trace=a\0b"sv, "a zero byte"}}) {
    EXPECT_THAT([&] { SplitSettings(habit.first); },
                testing::ThrowsMessage<std::invalid_argument>(testing::HasSubstr(habit.second)));
  }
}

TEST(Quote, KeepsControlCharactersAndLongTextOutOfMessages) {
  EXPECT_EQ(Quote("a\x1b[2J\n"), "'a\\x1b[2J\\x0a'");
  EXPECT_LT(Quote(std::string(1 << 20, 'x')).size(), 200U);
}

}  // namespace
}  // namespace pannier
