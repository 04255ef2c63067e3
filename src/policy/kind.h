#ifndef PANNIER_POLICY_KIND_H_
#define PANNIER_POLICY_KIND_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/clock.h"
#include "policy/policy.h"

namespace pannier {

// A setting that belongs to one policy.
struct PolicySetting {
  std::string_view name;  // In full: "partitioned.lend".
  std::string_view default_value;
  std::string_view help;
  // Throws std::invalid_argument for a bad value. The caller adds the name to the message.
  void (*check)(std::string_view value);
};

// What a cache's policy is made from. It does not outlive the making, but the clock does.
struct PolicyConfig {
  // The setting's value, or its default. It has passed the setting's check.
  std::string_view Get(const PolicySetting& setting) const {
    const auto found = settings.find(setting.name);
    return found == settings.end() ? setting.default_value : found->second;
  }

  // The whole cache's budget. In a live cache the records' sizes add up to somewhat more or less.
  uint64_t capacity = 0;
  // Live time, or in replay that of the trace. Reading it takes some tens of nanoseconds.
  const Clock* clock = nullptr;
  size_t shards = 1;
  std::map<std::string, std::string, std::less<>> settings;
};

// One object for each shard.
using Policies = std::vector<std::unique_ptr<Policy>>;

// A row of the policy table.
struct PolicyKind {
  std::string_view name;
  std::string_view summary;
  std::span<const PolicySetting> settings;
  // Throws std::invalid_argument, naming the settings, where they do not go together.
  Policies (*make)(const PolicyConfig& config);
};

// Makes a `P` from `arguments` for each shard.
template <typename P, typename... Arguments>
Policies ForEachShard(const PolicyConfig& config, const Arguments&... arguments) {
  Policies policies(config.shards);
  for (std::unique_ptr<Policy>& policy : policies) policy = std::make_unique<P>(arguments...);
  return policies;
}

}  // namespace pannier

#endif  // PANNIER_POLICY_KIND_H_
