#include "policy/table.h"

#include <array>
#include <vector>

#include "base/text.h"

// The table. Each row names the PolicyKind that one file of this folder defines.
// clang-format off
#define PANNIER_POLICIES(ROW) \
  ROW(kAdaptive) \
  ROW(kDcm) \
  ROW(kGds) \
  ROW(kGdsf) \
  ROW(kLfu) \
  ROW(kLru) \
  ROW(kLruK) \
  ROW(kPartitioned) \
  ROW(kS3Fifo) \
  ROW(kSize) \
  ROW(kSlru) \
  ROW(kStatic)
// clang-format on

namespace pannier {

#define PANNIER_DECLARE(kind) extern const PolicyKind kind;
PANNIER_POLICIES(PANNIER_DECLARE)

std::span<const PolicyKind* const> AllPolicies() {
#define PANNIER_ADDRESS(kind) &(kind),
  static constexpr std::array kAll = {PANNIER_POLICIES(PANNIER_ADDRESS)};
  return kAll;
}

const PolicyKind& FindPolicy(std::string_view name) {
  std::vector<std::string_view> names;
  for (const PolicyKind* kind : AllPolicies()) {
    if (kind->name == name) return *kind;
    names.push_back(kind->name);
  }
  ThrowUnknown("policy", name, names);
}

}  // namespace pannier
