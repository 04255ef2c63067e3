#include "cli/cache_flags.h"

#include <absl/strings/str_format.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "base/text.h"
#include "base/units.h"
#include "cli/output.h"
#include "engine/support/settings.h"
#include "policy/table.h"

namespace pannier {
namespace {

std::vector<std::string_view> SplitList(std::string_view list) {
  std::vector<std::string_view> items = Split(list, ',');
  if (items.empty()) throw std::invalid_argument("expected at least one value");
  for (std::string_view& item : items) {
    while (item.starts_with(' ')) item.remove_prefix(1);
  }
  return items;
}

std::vector<std::string> ParsePolicies(std::string_view list) {
  std::vector<std::string> names;
  for (const std::string_view item : SplitList(list)) {
    if (item == "all") {
      for (const PolicyKind* kind : AllPolicies()) names.emplace_back(kind->name);
    } else {
      names.emplace_back(FindPolicy(item).name);
    }
  }
  return names;
}

std::vector<Amount> ParseBudgets(std::string_view list) {
  std::vector<Amount> budgets;
  for (const std::string_view item : SplitList(list)) {
    // "1,000,000" would pass as three tiny budgets.
    if (item.size() > 1 && item[0] == '0' && item[1] >= '0' && item[1] <= '9') {
      throw std::invalid_argument("commas part budgets, not thousands: " + Quote(list));
    }
    budgets.emplace_back(item, ParseSize);
  }
  return budgets;
}

bool IsOfFleet(std::string_view setting) {
  return setting == "fleet" || setting.starts_with("fleet.");
}

std::string HelpLine(std::string_view name, std::string_view text) {
  return absl::StrFormat("  %-27s %s\n", std::string(name), std::string(text));
}

}  // namespace

Flag SetFlag(std::string help, std::function<void(std::string_view, std::string_view)> set) {
  const auto take = [set = std::move(set)](std::string_view pair) {
    const size_t equals = pair.find('=');
    if (equals == std::string_view::npos) {
      throw std::invalid_argument("expected NAME=VALUE, got " + Quote(pair));
    }
    // The caches that the program tries would write to a real fleet.
    if (IsOfFleet(pair.substr(0, equals))) {
      throw std::invalid_argument("only `pannier fleet` takes a fleet's settings");
    }
    set(pair.substr(0, equals), pair.substr(equals + 1));
  };
  return {"--set", "NAME=VALUE", std::move(help) + "; may be repeated",
          take,    "",           Flag::Kind::kRepeated};
}

CacheFlags::CacheFlags(std::string_view default_policies, std::string_view default_budgets)
    : default_policies_(default_policies),
      default_budgets_(default_budgets),
      policies_(ParsePolicies(default_policies)),
      budgets_(ParseBudgets(default_budgets)) {}

std::vector<Flag> CacheFlags::Flags() {
  const auto setter = [this](std::string_view name) {
    return [this, name](std::string_view value) { Set(name, value); };
  };
  return {
      {"--policy", "A,B", "Policies to try, or all (default: " + default_policies_ + ")",
       setter("policy")},
      {"--budget", "SIZE,P%",
       "Sizes, or percentages of the unique bytes (default: " + default_budgets_ + ")",
       setter("budget")},
      {"--objective", "NAME", "What the policies save: hits, bytes or cost (default: cost)",
       setter("objective")},
      SetFlag("A setting from the list below", std::bind_front(&CacheFlags::Set, this)),
  };
}

bool CacheFlags::Given(std::string_view name) const {
  return std::ranges::find(given_, name) != given_.end();
}

void CacheFlags::Set(std::string_view name, std::string_view value) {
  if (Given(name)) {
    throw std::invalid_argument("setting " + Quote(name) + " is given twice");
  }
  given_.emplace_back(name);
  if (name == "policy") {
    policies_ = ParsePolicies(value);
  } else if (name == "budget") {
    budgets_ = ParseBudgets(value);
  } else {
    shared_.Set(name, value);
  }
}

std::vector<Options> CacheFlags::Caches(uint64_t unique_bytes) const {
  std::vector<Options> caches;
  for (const Amount& budget : budgets_) {
    for (const std::string& policy : policies_) {
      Options& options = caches.emplace_back(shared_);
      options.budget = budget.Of(unique_bytes);
      options.policy = policy;
    }
  }
  return caches;
}

void CacheFlags::WarnOfIdleSettings() const {
  for (const PolicyKind* kind : AllPolicies()) {
    if (std::ranges::find(policies_, kind->name) != policies_.end()) continue;
    for (const PolicySetting& setting : kind->settings) {
      if (!shared_.policy_settings.contains(setting.name)) continue;
      PrintWarning("setting " + Quote(setting.name) + " belongs to " + Quote(kind->name) +
                   ", which is not among the policies");
    }
  }
}

std::string CacheFlags::Help() {
  std::string text = "Policies:\n";
  for (const PolicyKind* kind : AllPolicies()) text += HelpLine(kind->name, kind->summary);
  text += "\nSettings:\n";
  for (const SettingHelp& setting : AllSettings()) {
    if (IsOfFleet(setting.name)) continue;
    std::string help(setting.help);
    if (!setting.default_value.empty())
      help.append(" (default: ").append(setting.default_value) += ')';
    text += HelpLine(setting.name, help);
  }
  return text;
}

}  // namespace pannier
