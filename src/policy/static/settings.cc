#include "policy/static/settings.h"

#include <stdexcept>

#include "base/units.h"
#include "policy/table.h"

namespace pannier::static_caching {
namespace {

constexpr double kShareBesideFallback = 0.5;

const PolicyKind& FindFallback(std::string_view name) {
  if (name == "static") throw std::invalid_argument("static cannot be its own fallback");
  return FindPolicy(name);
}

constexpr PolicySetting kSnapshot = {"static.snapshot", "",
                                     "the file with the working set, from pannier plan",
                                     [](std::string_view path) {
                                       if (path.find('\0') != path.npos)
                                         throw std::invalid_argument("a path has no zero byte");
                                     }};
constexpr PolicySetting kPeriod = {
    "static.period", "0", "how often the set is planned anew from the cache's counts; 0 is never",
    [](std::string_view period) { ParseDuration(period); }};
constexpr PolicySetting kShare = {
    "static.share", "", "the part of the budget for the set: all, or 50% beside a fallback",
    [](std::string_view share) {
      if (!share.empty()) ParseShare(share);
    }};
constexpr PolicySetting kFallback = {
    "static.fallback", "", "the policy for other keys: none, or adaptive with a share below 100%",
    [](std::string_view name) {
      if (!name.empty()) FindFallback(name);
    }};

}  // namespace

constexpr std::array<PolicySetting, 4> kSettings = {kSnapshot, kPeriod, kShare, kFallback};

std::string_view SnapshotPath(const std::map<std::string, std::string, std::less<>>& settings) {
  const auto found = settings.find(kSnapshot.name);
  return found == settings.end() ? kSnapshot.default_value : found->second;
}

Settings::Settings(const PolicyConfig& config)
    : period(ToNanos(ParseDuration(config.Get(kPeriod)))) {
  if (const std::string_view name = config.Get(kFallback); !name.empty()) {
    fallback = &FindFallback(name);
    share = kShareBesideFallback;
  }
  if (const std::string_view text = config.Get(kShare); !text.empty()) share = ParseShare(text);
  if (share < 1 && fallback == nullptr) fallback = AllPolicies().front();
}

}  // namespace pannier::static_caching
