// The settings string: whatever parses prints back as itself, and gives a cache that works.
// A fleet's password is the exception: it shows nowhere.

#include "engine/support/settings.h"

#include <chrono>
#include <optional>
#include <tuple>

#include "base/settings_text.h"
#include "engine/support/fleet_settings.h"
#include "fuzz/targets/target.h"
#include "pannier/cache.h"
#include "policy/table.h"

namespace pannier::fuzz {
namespace {

// Returns nothing where it is refused as bad settings.
template <typename Make>
auto UnlessRefused(Make make) -> std::optional<decltype(make())> {
  try {
    return make();
  } catch (const std::invalid_argument& error) {
    CheckMessage(error.what());
    return std::nullopt;
  }
}

// The password in the seeds.
constexpr std::string_view kSecret = "hunter2";

bool HasSecret(std::string_view text) { return text.find(kSecret) != std::string_view::npos; }

// Any part of an address that is refused may be a password.
void CheckRefusedAddresses(std::string_view input) {
  const auto settings = UnlessRefused([&] { return SplitSettings(input); });
  for (const auto& [name, value] : settings.value_or(std::vector<SettingText>())) {
    try {
      if (name == "fleet") Options().Set(name, value);
    } catch (const std::invalid_argument& error) {
      Require(!HasSecret(error.what()), "an error has no password");
    }
  }
}

// As if a user had not escaped it.
void CheckAsEndOfPassword(std::string_view input) {
  if (HasSecret(input)) return;
  std::string shown;
  try {
    Options options;
    options.Set("fleet", std::string("redis://user:").append(kSecret).append(input) + "@host");
    shown = options.ToString();
  } catch (const std::invalid_argument& error) {
    shown = error.what();
  }
  Require(!HasSecret(shown), "no password shows, whatever it holds");
}

void CheckPrinting(Options options) {
  const Options printed = Options::Parse(options.ToString());
  if (!options.fleet.address.empty() && !RingPath(options.fleet.address)) {
    const auto is_same_but_for_password = [](const ServerAddress& given,
                                             const ServerAddress& shown) {
      return shown.password.empty() &&
             std::tie(given.transport, given.host, given.port, given.database, given.user) ==
                 std::tie(shown.transport, shown.host, shown.port, shown.database, shown.user);
    };
    Require(std::ranges::equal(ParseServers(options.fleet.address),
                               ParseServers(printed.fleet.address), is_same_but_for_password),
            "servers print as they were parsed, without their passwords");
    options.fleet.address = printed.fleet.address;
  }
  Require(printed == options, "settings print as they were parsed");
}

// A fleet would make a file or open a socket wherever the input says.
Options WithoutFilesOrThreads(Options options) {
  options.fleet = {};
  options.trace.path.clear();
  options.policy_settings.erase("static.snapshot");
  options.maintenance = {};
  options.clock = ClockSource::kManual;
  options.seed |= 1;  // So that a finding repeats.
  return options;
}

// Enough to evict from a small cache, and to let short times pass.
void Exercise(Cache& cache) {
  constexpr int kPuts = 24;
  for (int i = 0; i < kPuts; ++i) {
    const std::string key = std::to_string(i % (kPuts / 2));
    const std::string value(size_t{1} << (i % 15), 'v');
    const Status status = cache.Put(key, value);
    const Value found = cache.Get(key);
    Require(status == Status::kOk ? found && found.view() == value : !found,
            "a get follows its put");
    cache.AdvanceClock(std::chrono::seconds(i));
  }
  cache.Maintain();
  const Stats stats = cache.GetStats();
  Require(stats.bytes <= stats.budget, "the cache is within its budget");
}

bool Run(std::string_view input) {
  CheckRefusedAddresses(input);
  CheckAsEndOfPassword(input);
  const std::optional<Options> options = UnlessRefused([&] { return Options::Parse(input); });
  if (!options) return false;
  CheckOptions(*options);
  CheckPrinting(*options);
  std::optional<Cache> cache =
      UnlessRefused([&] { return Cache(WithoutFilesOrThreads(*options)); });
  if (cache) Exercise(*cache);
  return cache.has_value();
}

// Each policy with each of its settings, so that a new one is fuzzed without a word here.
std::vector<std::string> MakeSeeds() {
  std::vector<std::string> seeds;
  for (const PolicyKind* kind : AllPolicies()) {
    std::string& seed = seeds.emplace_back("budget=64KiB");
    AppendSetting(seed, "policy", kind->name);
    for (const PolicySetting& setting : kind->settings) {
      if (!setting.default_value.empty()) AppendSetting(seed, setting.name, setting.default_value);
    }
  }
  for (const SettingHelp& setting : AllSettings()) {
    if (setting.default_value.empty()) continue;
    AppendSetting(seeds.emplace_back("budget=1MB"), setting.name, setting.default_value);
  }
  return seeds;
}

}  // namespace

Target SettingsTarget() { return {"settings", Run, MakeSeeds}; }

}  // namespace pannier::fuzz
