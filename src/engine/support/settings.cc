#include "engine/support/settings.h"

#include <array>
#include <bit>
#include <charconv>
#include <span>
#include <stdexcept>
#include <string>
#include <type_traits>

#include "base/settings_text.h"
#include "base/text.h"
#include "base/units.h"
#include "engine/support/fleet_settings.h"
#include "policy/table.h"

namespace pannier {
namespace {

constexpr std::array<std::string_view, 3> kObjectiveNames = {"hits", "bytes", "cost"};
constexpr std::array<std::string_view, 2> kCompressionNames = {"none", "lz4"};
constexpr std::array<std::string_view, 2> kClockNames = {"system", "manual"};

// `names` are those of the enumerators, in order.
template <typename Enum>
Enum ParseChoice(std::string_view what, std::string_view name,
                 std::span<const std::string_view> names) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) ThrowUnknown(what, name, names);
  return static_cast<Enum>(found - names.begin());
}

uint32_t ParseShards(std::string_view text) {
  const uint64_t shards = ParseCount(text);
  if (shards > kMaxShards || std::popcount(shards) > 1) {
    throw std::invalid_argument("expected a power of two up to " + std::to_string(kMaxShards) +
                                ", got " + Quote(text));
  }
  return static_cast<uint32_t>(shards);
}

// The shortest text without an exponent that reads back as the same number.
std::string FormatSample(double sample) {
  std::array<char, 400> text;  // Holds any double.
  return {text.data(),
          std::to_chars(text.data(), &text.back(), sample, std::chars_format::fixed).ptr};
}

uint64_t ParseTraceSize(std::string_view text) {
  constexpr uint64_t kLeast = 4 << 10;  // Room for a trace's header, its end and some events.
  const uint64_t size = ParseSize(text);
  if (size != 0 && size < kLeast) {
    throw std::invalid_argument("expected at least 4KiB, or 0 for no limit, got " + Quote(text));
  }
  return size;
}

// A setting that is a field of Options.
struct Field {
  SettingHelp about;
  void (*set)(Options& options, std::string_view value);
  std::string (*get)(const Options& options);
};

template <auto kMember, const auto& kNames>
constexpr Field ChoiceField(std::string_view name, std::string_view help) {
  using Enum = std::remove_reference_t<decltype(std::declval<Options>().*kMember)>;
  return {{name, kNames[0], help},
          [](Options& options, std::string_view value) {
            options.*kMember = ParseChoice<Enum>("choice", value, kNames);
          },
          [](const Options& options) {
            return std::string(kNames.at(static_cast<size_t>(options.*kMember)));
          }};
}

template <auto kMember>
constexpr Field TimeField(std::string_view name, std::string_view help) {
  return {{name, "0", help},
          [](Options& options, std::string_view value) { options.*kMember = ParseDuration(value); },
          [](const Options& options) { return FormatDuration(options.*kMember); }};
}

// For a field of FleetOptions.
template <auto kMember, auto kParse, auto kFormat>
constexpr Field FleetField(SettingHelp about) {
  return {about,
          [](Options& options, std::string_view text) { options.fleet.*kMember = kParse(text); },
          [](const Options& options) { return kFormat(options.fleet.*kMember); }};
}

std::string Same(std::string_view text) { return std::string(text); }
std::string FormatBool(bool value) { return value ? "true" : "false"; }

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
    Field{{"max_value_size", "0B", "larger values are refused; 0 is no limit"},
          [](Options& options, std::string_view size) { options.max_value_size = ParseSize(size); },
          [](const Options& options) { return FormatSize(options.max_value_size); }},
    ChoiceField<&Options::compression, kCompressionNames>("compression", "none or lz4"),
    TimeField<&Options::ttl>("ttl", "the lifetime of an entry that is given none; 0 is for ever"),
    TimeField<&Options::idle>("idle", "an entry expires after this long without a hit; 0 is never"),
    TimeField<&Options::stale_while_revalidate>(
        "stale_while_revalidate", "how long an expired value is served while the next is loaded"),
    TimeField<&Options::stale_if_error>("stale_if_error",
                                        "how long an expired value is served where a load fails"),
    TimeField<&Options::stale_if_timeout>(
        "stale_if_timeout", "how long an expired value is served to those who give up on a load"),
    TimeField<&Options::lock_age>("lock_age",
                                  "how long a loader runs before another caller runs its own too"),
    TimeField<&Options::maintenance>("maintenance",
                                     "how often a thread frees expired entries; 0 starts none"),
    ChoiceField<&Options::clock, kClockNames>("clock", "system, or manual for tests"),
    Field{{"trace", "", "a file to record the cache's traffic in"},
          [](Options& options, std::string_view path) { options.trace.path = path; },
          [](const Options& options) { return options.trace.path; }},
    Field{{"trace.sample", "1", "the share of keys that a trace records"},
          [](Options& options, std::string_view text) { options.trace.sample = ParseSample(text); },
          [](const Options& options) { return FormatSample(options.trace.sample); }},
    Field{{"trace.keys", "false", "whether a trace holds keys, beside their fingerprints"},
          [](Options& options, std::string_view text) { options.trace.keys = ParseBool(text); },
          [](const Options& options) { return FormatBool(options.trace.keys); }},
    Field{{"trace.max_size", "1GiB", "a trace grows no larger; 0 is no limit"},
          [](Options& options, std::string_view size) {
            options.trace.max_size = ParseTraceSize(size);
          },
          [](const Options& options) { return FormatSize(options.trace.max_size); }},
    FleetField<&FleetOptions::address, CheckedFleetAddress, WithoutPasswords>(
        {"fleet", "", "host:PATH, redis://, rediss:// or unix:PATH, through which caches agree"}),
    FleetField<&FleetOptions::name, CheckedFleetName, Same>(
        {"fleet.name", "pannier", "caches with the same name agree"}),
    FleetField<&FleetOptions::format, Same, Same>(
        {"fleet.format", "", "caches that differ in it share erases, but no values"}),
    FleetField<&FleetOptions::values, ParseBool, FormatBool>(
        {"fleet.values", "true", "whether the server holds values too, as a second tier"}),
    FleetField<&FleetOptions::max_stale, ParseFleetTime, FormatDuration>(
        {"fleet.max_stale", "5s", "how long local hits go on without word from the server"}),
    FleetField<&FleetOptions::serve_stale, ParseBool, FormatBool>(
        {"fleet.serve_stale", "false", "whether they go on even after that"}),
    FleetField<&FleetOptions::timeout, ParseFleetTime, FormatDuration>(
        {"fleet.timeout", "100ms", "the longest that a call waits for the server"}),
    FleetField<&FleetOptions::password_file, Same, Same>(
        {"fleet.password_file", "", "a file that holds the server's password"}),
    FleetField<&FleetOptions::ca_file, Same, Same>(
        {"fleet.ca_file", "", "the authorities that TLS trusts, instead of the system's"}),
    FleetField<&FleetOptions::cert_file, Same, Same>(
        {"fleet.cert_file", "", "this client's certificate, for a server that asks for one"}),
    FleetField<&FleetOptions::key_file, Same, Same>(
        {"fleet.key_file", "", "that certificate's key, if it is not in the same file"}),
    FleetField<&FleetOptions::ring_size, ParseRingSize, FormatSize>(
        {"fleet.ring_size", "16MiB", "the size of a ring that this cache creates"}),
    FleetField<&FleetOptions::mode, ParseFileMode, FormatFileMode>(
        {"fleet.mode", "600", "the widest permissions that a ring may have, in octal"}),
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

void CheckBudget(uint64_t budget, uint64_t fixed_bytes, const Options& options) {
  // Sizes are added to the budget in a few places, and must not wrap around.
  constexpr uint64_t kMaxBudget = uint64_t{1} << 62;
  if (budget == 0) {
    throw std::invalid_argument("setting 'budget' is required and cannot be 0; try budget=64MiB");
  }
  if (budget > kMaxBudget) {
    throw std::invalid_argument("setting 'budget': the most is " + FormatSize(kMaxBudget));
  }
  if (budget / 2 < fixed_bytes) {
    throw std::invalid_argument(
        "setting 'budget': " + FormatSize(budget) + " is too small; with policy=" + options.policy +
        " shards=" + std::to_string(options.shards) + " an empty cache takes " +
        std::to_string(fixed_bytes) + " bytes, and the budget must be at least twice that");
  }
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
  return ParseChoice<Objective>("objective", name, kObjectiveNames);
}

std::string_view NameOf(Objective objective) {
  return kObjectiveNames.at(static_cast<size_t>(objective));
}

}  // namespace pannier
