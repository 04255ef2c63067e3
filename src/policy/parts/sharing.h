#ifndef PANNIER_POLICY_PARTS_SHARING_H_
#define PANNIER_POLICY_PARTS_SHARING_H_

#include <cstddef>
#include <memory>

#include "policy/kind.h"

namespace pannier {

// Makes one `Shared` from `arguments`, and a P(config, shared, shard) for each shard.
template <typename P, typename Shared, typename... Arguments>
Policies ShardsSharing(const PolicyConfig& config, const Arguments&... arguments) {
  const auto shared = std::make_shared<Shared>(arguments...);
  Policies policies(config.shards);
  for (size_t shard = 0; shard < policies.size(); ++shard) {
    policies[shard] = std::make_unique<P>(config, shared, shard);
  }
  return policies;
}

}  // namespace pannier

#endif  // PANNIER_POLICY_PARTS_SHARING_H_
