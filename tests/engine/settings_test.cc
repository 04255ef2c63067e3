#include "engine/support/settings.h"

#include <gtest/gtest.h>

#include <stdexcept>

#include "pannier/cache.h"

namespace pannier {
namespace {

template <typename Settings>
std::string ErrorFrom(const Settings& settings) {
  try {
    const Cache cache(settings);
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "no error";
}

TEST(Settings, PrintAndParseBack) {
  const Options options = {.budget = 64 << 20,
                           .policy = "partitioned",
                           .objective = Objective::kBytes,
                           .shards = 16,
                           .policy_settings = {{"partitioned.lend", "false"}}};
  EXPECT_EQ(options.ToString(),
            "budget=64MiB policy=partitioned objective=bytes shards=16 partitioned.lend=false");
  EXPECT_EQ(Options::Parse(options.ToString()), options);
}

TEST(Settings, ListedDefaultsAreTheRealOnes) {
  for (const SettingHelp& setting : AllSettings()) {
    if (setting.default_value.empty()) continue;
    Options options;
    options.Set(setting.name, setting.default_value);
    options.policy_settings.clear();
    EXPECT_EQ(options, Options()) << setting.name;
  }
}

TEST(Settings, LaterValueWins) {
  EXPECT_EQ(Options::Parse("budget=1MiB budget=2MiB").budget, 2U << 20);
}

TEST(Settings, UnknownNameIsNamedWithTheNearest) {
  EXPECT_EQ(ErrorFrom("budgte=1MiB"), "unknown setting 'budgte'; did you mean 'budget'?");
  EXPECT_EQ(ErrorFrom("budget=1MiB lend=false"),
            "unknown setting 'lend'; did you mean 'partitioned.lend'?");
  EXPECT_EQ(ErrorFrom("budget=1MiB policy=LRU"),
            "setting 'policy': unknown policy 'LRU'; did you mean 'lru'?");
}

TEST(Settings, BadValueNamesItsSetting) {
  for (const std::string pair :
       {"budget=lots", "budget=0", "budget=9000000TiB", "shards=3", "shards=2048", "objective=byte",
        "seed=-1", "partitioned.lend=2"}) {
    const std::string error = ErrorFrom("budget=1MiB " + pair);
    EXPECT_TRUE(error.starts_with("setting '" + pair.substr(0, pair.find('=')) + "'")) << error;
  }
  EXPECT_TRUE(ErrorFrom("").starts_with("setting 'budget' is required"));
}

TEST(Settings, TypedOptionsAreCheckedAsTheStringIs) {
  EXPECT_EQ(ErrorFrom(Options{.budget = 1 << 20, .shards = 3}), ErrorFrom("budget=1MiB shards=3"));
  EXPECT_EQ(ErrorFrom(Options{.budget = 1 << 20, .policy_settings = {{"nope", "1"}}}),
            ErrorFrom("budget=1MiB nope=1"));
  EXPECT_EQ(ErrorFrom(Options{.budget = 1 << 20, .policy_settings = {{"shards", "2"}}}),
            "setting 'shards' is a field, not a policy setting");
}

}  // namespace
}  // namespace pannier
