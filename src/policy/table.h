#ifndef PANNIER_POLICY_TABLE_H_
#define PANNIER_POLICY_TABLE_H_

#include <span>
#include <string_view>

#include "policy/kind.h"

namespace pannier {

// Every policy, the default first.
std::span<const PolicyKind* const> AllPolicies();

// Throws std::invalid_argument, suggesting the nearest name, where there is no such policy.
const PolicyKind& FindPolicy(std::string_view name);

}  // namespace pannier

#endif  // PANNIER_POLICY_TABLE_H_
