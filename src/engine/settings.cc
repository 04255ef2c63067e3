#include "engine/settings.h"

#include <array>
#include <bit>
#include <stdexcept>
#include <string>

#include "base/settings_text.h"
#include "base/text.h"
#include "base/units.h"
#include "policy/table.h"

namespace pannier {
namespace {

constexpr std::array<std::string_view, 3> kObjectiveNames = {"hits", "bytes", "cost"};

uint32_t ParseShards(std::string_view text) {
  const uint64_t shards = ParseCount(text);
  if (shards > kMaxShards || std::popcount(shards) > 1) {
    throw std::invalid_argument("expected a power of two up to " + std::to_string(kMaxShards) +
                                ", got " + Quote(text));
  }
  return static_cast<uint32_t>(shards);
}

// A setting that is a field of Options.
struct Field {
  SettingHelp about;
  void (*set)(Options& options, std::string_view value);
  std::string (*get)(const Options& options);
};

constexpr std::array kFields = {
    Field{{"budget", "", "the most memory the cache holds, with all overhead"},
          [](Options& options, std::string_view value) { options.budget = ParseSize(value); },
          [](const Options& options) { return FormatSize(options.budget); }},
    Field{{"policy", "adaptive", "who is evicted"},
          [](Options& options, std::string_view value) { options.policy = FindPolicy(value).name; },
          [](const Options& options) { return options.policy; }},
    Field{{"objective", "cost", "what the policy saves: hits, bytes or cost"},
          [](Options& options, std::string_view name) { options.objective = ParseObjective(name); },
          [](const Options& options) { return std::string(NameOf(options.objective)); }},
    Field{{"shards", "0", "how many writers can work at once; 0 chooses by the budget"},
          [](Options& options, std::string_view value) { options.shards = ParseShards(value); },
          [](const Options& options) { return std::to_string(options.shards); }},
    Field{{"seed", "0", "fixes the hash secret, for repeatable runs; 0 draws a random one"},
          [](Options& options, std::string_view value) { options.seed = ParseCount(value); },
          [](const Options& options) { return std::to_string(options.seed); }},
};

// Returns false where there is no such setting.
bool TrySet(Options& options, std::string_view name, std::string_view value) {
  for (const Field& field : kFields) {
    if (field.about.name != name) continue;
    field.set(options, value);
    return true;
  }
  for (const PolicyKind* kind : AllPolicies()) {
    for (const PolicySetting& setting : kind->settings) {
      if (setting.name != name) continue;
      setting.check(value);
      options.policy_settings.insert_or_assign(std::string(name), value);
      return true;
    }
  }
  return false;
}

}  // namespace

Options Options::Parse(std::string_view settings) {
  Options options;
  for (const auto& [name, value] : SplitSettings(settings)) options.Set(name, value);
  return options;
}

void Options::Set(std::string_view name, std::string_view value) {
  try {
    if (TrySet(*this, name, value)) return;
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument("setting " + Quote(name) + ": " + error.what());
  }
  std::vector<std::string_view> names;
  for (const SettingHelp& setting : AllSettings()) names.push_back(setting.name);
  ThrowUnknown("setting", name, names);
}

std::string Options::ToString() const {
  std::string text;
  for (const Field& field : kFields) {
    const std::string value = field.get(*this);
    if (value != field.about.default_value) AppendSetting(text, field.about.name, value);
  }
  for (const auto& [name, value] : policy_settings) AppendSetting(text, name, value);
  return text;
}

std::vector<SettingHelp> AllSettings() {
  std::vector<SettingHelp> all(kFields.size());
  std::ranges::transform(kFields, all.begin(), &Field::about);
  for (const PolicyKind* kind : AllPolicies()) {
    for (const PolicySetting& setting : kind->settings) {
      all.push_back({setting.name, setting.default_value, setting.help});
    }
  }
  return all;
}

void CheckOptions(const Options& options) {
  Options copy;
  for (const Field& field : kFields) copy.Set(field.about.name, field.get(options));
  for (const auto& [name, value] : options.policy_settings) {
    copy.Set(name, value);
    if (!copy.policy_settings.contains(name)) {
      throw std::invalid_argument("setting " + Quote(name) + " is a field, not a policy setting");
    }
  }
}

Objective ParseObjective(std::string_view name) {
  const auto* const found = std::ranges::find(kObjectiveNames, name);
  if (found == kObjectiveNames.end()) ThrowUnknown("objective", name, kObjectiveNames);
  return static_cast<Objective>(found - kObjectiveNames.begin());
}

std::string_view NameOf(Objective objective) {
  return kObjectiveNames.at(static_cast<size_t>(objective));
}

}  // namespace pannier
