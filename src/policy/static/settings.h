#ifndef PANNIER_POLICY_STATIC_SETTINGS_H_
#define PANNIER_POLICY_STATIC_SETTINGS_H_

#include <array>

#include "base/clock.h"
#include "policy/kind.h"

namespace pannier::static_caching {

extern const std::array<PolicySetting, 4> kSettings;

// The file that the host is to load, or nothing.
std::string_view SnapshotPath(const std::map<std::string, std::string, std::less<>>& settings);

struct Settings {
  explicit Settings(const PolicyConfig& config);

  Nanos period = 0;  // Zero is none.
  double share = 1;
  const PolicyKind* fallback = nullptr;
};

}  // namespace pannier::static_caching

#endif  // PANNIER_POLICY_STATIC_SETTINGS_H_
