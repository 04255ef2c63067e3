#ifndef PANNIER_ENGINE_SUPPORT_SETTINGS_H_
#define PANNIER_ENGINE_SUPPORT_SETTINGS_H_

#include <algorithm>
#include <cstdint>
#include <limits>
#include <string_view>
#include <vector>

#include "pannier/options.h"
#include "pannier/put.h"

namespace pannier {

inline constexpr uint32_t kMaxShards = 1024;

struct SettingHelp {
  std::string_view name;
  std::string_view default_value;  // Empty where the setting is required.
  std::string_view help;
};

// Every setting: the cache's own, then each policy's.
std::vector<SettingHelp> AllSettings();

// Throws std::invalid_argument for options that were filled in by hand as Set would not have them.
void CheckOptions(const Options& options);

// Throws std::invalid_argument unless a cache that takes `fixed_bytes` when empty could work in
// `budget`.
void CheckBudget(uint64_t budget, uint64_t fixed_bytes, const Options& options);

// Throws std::invalid_argument, suggesting the nearest name, where there is no such objective.
Objective ParseObjective(std::string_view name);
std::string_view NameOf(Objective objective);

inline uint64_t LargestValue(const Options& options) {
  return std::min(options.max_value_size == 0 ? kMaxValueSize : options.max_value_size,
                  kMaxValueSize);
}

// A cost as entries keep it.
inline float NarrowCost(double cost) {
  return static_cast<float>(std::min<double>(cost, std::numeric_limits<float>::max()));
}

// What the policy is told that a miss costs.
inline float MissCost(Objective objective, uint64_t value_size, double stated_cost) {
  if (objective == Objective::kCost) return NarrowCost(stated_cost);
  return objective == Objective::kBytes ? static_cast<float>(value_size) : 1.0F;
}

}  // namespace pannier

#endif  // PANNIER_ENGINE_SUPPORT_SETTINGS_H_
