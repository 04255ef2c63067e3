#ifndef PANNIER_ENGINE_OPS_LOADS_H_
#define PANNIER_ENGINE_OPS_LOADS_H_

#include <functional>
#include <string_view>

#include "engine/engine.h"
#include "engine/entry/entry_spec.h"

namespace pannier {

// One load for many callers. See PendingLoad for how a write wins over a load, and Claim for the
// roles.
class Loads {
 public:
  // With `inline_loader`, this thread is the one that will run a load that it claims.
  static Claim Begin(Engine& engine, std::string_view key, bool inline_loader);
  // For a load by this thread that is no request: neither the counters nor the observer see a miss.
  static Claim BeginUnasked(Engine& engine, HashedKey key);

  // Keeps the loads in progress whose keys match from being stored, or joined.
  static void WinOver(Engine& engine, const std::function<bool(std::string_view)>& matches);
  static void NoteErasedTag(Engine& engine, uint64_t tag_hash);

 private:
  friend class Claim;

  class Ending;

  // Gives a claim that has no fresh value its role.
  static void Join(Engine& engine, HashedKey key, Claim& claim);
  // Stores the spec, and ends the claim's load with it. `original` is what it was compressed
  // from.
  static Status Complete(Ending& ending, EntrySpec spec, std::string_view original, bool has_cost);
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_LOADS_H_
