// The settings string: whatever parses prints back as itself, and gives a cache that works.

#include "engine/support/settings.h"

#include <chrono>
#include <optional>

#include "base/settings_text.h"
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

Options WithoutFilesOrThreads(Options options) {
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
  const std::optional<Options> options = UnlessRefused([&] { return Options::Parse(input); });
  if (!options) return false;
  CheckOptions(*options);
  Require(Options::Parse(options->ToString()) == *options, "settings print as they were parsed");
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
