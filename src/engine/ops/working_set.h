// The engine's side of a policy with a working set: it reads the files, hashes the keys and stores
// the values. No lock is held for longer than one member or one shard takes, so a hook or a fork
// may come at any point, and so may another replacement.
#ifndef PANNIER_ENGINE_OPS_WORKING_SET_H_
#define PANNIER_ENGINE_OPS_WORKING_SET_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "base/relaxed.h"
#include "engine/entry/compression.h"
#include "engine/support/hashed_key.h"
#include "pannier/claim.h"
#include "policy/working_set.h"

namespace pannier {

class Engine;
class SnapshotReader;

// What an engine keeps for such a policy.
class WorkingSetHost final : public Scales {
 public:
  struct Source {
    std::shared_ptr<const SnapshotReader> snapshot;
    Generation generation = 0;
  };

  explicit WorkingSetHost(Engine& engine) : engine_(engine) {}

  // Finds out whether the policy has a working set, and loads the one in the settings.
  void Open();
  bool in_use() const { return set_ != nullptr; }

  // A put's share of bringing a new period's set into force: at most one shard's plan, and a batch
  // of its leavers. No lock may be held.
  void AfterPut() {
    if (set_ != nullptr && set_->unsettled()) [[unlikely]] {
      SettleSome();
    }
  }
  // All of that.
  void Settle();

  // Where the latest set from a file came from. Under the first shard's mutex.
  Source& source() { return source_; }

  uint64_t RoomOf(uint64_t size, uint64_t bookkeeping) const noexcept override;
  uint64_t Usable(uint64_t capacity) const noexcept override;

 private:
  void SettleSome();

  Engine& engine_;
  const WorkingSet* set_ = nullptr;  // The first shard's.
  Relaxed<size_t> next_shard_;
  Source source_;
};

Status SetWorkingSet(Engine& engine, const std::string& path);

// After a change of budget, selects the members anew from the file that the present set came from.
void RefitWorkingSet(Engine& engine) noexcept;

// `load` completes the claim.
size_t Prefetch(Engine& engine,
                const std::function<Status(std::string_view, Claim&, PutOptions&)>& load);

// How hard to try to compress a value of this size, or nothing if the policy will refuse it.
std::optional<Effort> EffortFor(Engine& engine, HashedKey key, uint64_t size);

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_WORKING_SET_H_
