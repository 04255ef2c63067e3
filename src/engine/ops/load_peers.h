// What a load needs of the other processes in a fleet, and the steps of a load that the fleet
// takes.
#ifndef PANNIER_ENGINE_OPS_LOAD_PEERS_H_
#define PANNIER_ENGINE_OPS_LOAD_PEERS_H_

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "engine/entry/entry_spec.h"
#include "engine/ops/core.h"

namespace pannier {

// No lock is held in any of these calls.
class LoadPeers {
 public:
  // Whether a new load should begin by asking a server. If so, Ask follows, and must see to it that
  // the load is ended or offered.
  virtual bool WillAsk(HashedKey /*key*/) noexcept { return false; }
  virtual void Ask(const std::shared_ptr<PendingLoad>& /*load*/) noexcept {}

  // Lets the others' writes win over a load that is about to end, or to be given up.
  virtual void BeforeEnding(PendingLoad& /*load*/) noexcept {}

  // For a load that asked. The first is left out where the loader gave no value.
  virtual void OnLoaded(PendingLoad& /*load*/, const EntrySpec& /*spec*/,
                        std::string_view /*value*/) noexcept {}
  virtual void OnEnded(PendingLoad& /*load*/, bool /*failed*/) noexcept {}

 protected:
  ~LoadPeers() = default;
};

inline Core& CoreOf(PendingLoad& load) { return static_cast<Core&>(load.owner); }
inline Shard& ShardOf(PendingLoad& load) { return CoreOf(load).ShardOf(load.key().hash); }

// From now on nobody joins the load.
void Withdraw(PendingLoad& load);

// Withdraws a load if no claim is left for it, and returns whether it did.
bool WithdrawIfUnclaimed(const std::shared_ptr<PendingLoad>& load);

// These two wake the waiters, and return the listeners for the caller to run with no lock held.
// `tags` are those of a value that was not stored.
[[nodiscard]] PendingLoad::Listeners EndLoad(PendingLoad& load, PendingLoad::Outcome outcome,
                                             std::span<const std::string> tags = {}) noexcept;
[[nodiscard]] PendingLoad::Listeners OfferLoad(PendingLoad& load) noexcept;

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_LOAD_PEERS_H_
