#ifndef PANNIER_CLI_CACHE_FLAGS_H_
#define PANNIER_CLI_CACHE_FLAGS_H_

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "cli/amount.h"
#include "cli/command.h"
#include "pannier/options.h"

namespace pannier {

// --set NAME=VALUE, which hands each pair to `set`.
Flag SetFlag(std::string help, std::function<void(std::string_view, std::string_view)> set);

// The flags that choose which caches to try: --policy, --budget, --objective and --set. The first
// three are other spellings of --set with their names, and no setting may be given twice.
class CacheFlags {
 public:
  // The defaults are written as a user would write the flags' values.
  CacheFlags(std::string_view default_policies, std::string_view default_budgets);

  // They point into this object.
  std::vector<Flag> Flags();

  // One for each budget and, within that, for each policy, in the order given.
  std::vector<Options> Caches(uint64_t unique_bytes) const;

  // Whether a flag gave this setting.
  bool Given(std::string_view name) const;

  // Warns of settings that belong to a policy that is not being tried.
  void WarnOfIdleSettings() const;

  // Lists the policies and the settings.
  static std::string Help();

 private:
  void Set(std::string_view name, std::string_view value);

  std::string default_policies_;
  std::string default_budgets_;
  std::vector<std::string> policies_;
  std::vector<Amount> budgets_;
  Options shared_;
  std::vector<std::string> given_;  // The names that were set.
};

}  // namespace pannier

#endif  // PANNIER_CLI_CACHE_FLAGS_H_
