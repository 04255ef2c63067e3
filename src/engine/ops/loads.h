#ifndef PANNIER_ENGINE_OPS_LOADS_H_
#define PANNIER_ENGINE_OPS_LOADS_H_

#include <functional>
#include <string_view>

#include "engine/entry/entry_spec.h"
#include "engine/ops/access.h"

namespace pannier {

// One load for many callers. See PendingLoad for how a write wins over a load, and Claim for the
// roles.
class Loads {
 public:
  // With `inline_loader`, this thread is the one that will run a load that it claims.
  static Claim Begin(Core& core, std::string_view key, bool inline_loader);
  // For a load by this thread that is no request: neither the counters nor the observer see a miss.
  static Claim BeginUnasked(Core& core, HashedKey key);

 private:
  friend class Claim;

  class Ending;

  // Gives a claim that has no fresh value its role.
  static void Join(Core& core, HashedKey key, Claim& claim);
  // Makes the claim its load's loader, if the turn is on offer. The caller holds the shard's mutex.
  static void TakeTurn(Claim& claim);
  // For a loader that has failed. Returns whether the load fails too.
  static bool Leave(const Claim& claim);
  // Stores the spec, and ends the claim's load with it. `original` is what it was compressed
  // from.
  static Status Complete(Ending& ending, EntrySpec spec, std::string_view original, bool has_cost);
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_LOADS_H_
