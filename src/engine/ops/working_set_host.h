#ifndef PANNIER_ENGINE_OPS_WORKING_SET_HOST_H_
#define PANNIER_ENGINE_OPS_WORKING_SET_HOST_H_

#include <cstddef>
#include <cstdint>
#include <memory>

#include "base/relaxed.h"
#include "engine/memory/memory.h"
#include "pannier/options.h"
#include "policy/working_set.h"

namespace pannier {

class SnapshotReader;

// What a cache keeps for a policy with a working set.
class WorkingSetHost final : public Scales {
 public:
  struct Source {
    std::shared_ptr<const SnapshotReader> snapshot;
    Generation generation = 0;
  };

  WorkingSetHost(const Options& options, const Memory& memory, size_t shards)
      : options_(options), memory_(memory), shards_(shards) {}

  // Takes the first shard's set, under that shard's mutex.
  void Attach(WorkingSet& set) {
    set.MeasureWith(*this);
    set_ = &set;
  }
  bool in_use() const { return set_ != nullptr; }
  // Whether a new period's set has yet to come into force.
  bool unsettled() const { return set_ != nullptr && set_->unsettled(); }

  // The shard that the next put is to settle.
  Relaxed<size_t>& next_shard() { return next_shard_; }
  // Where the latest set from a file came from. Under the first shard's mutex.
  Source& source() { return source_; }

  uint64_t RoomOf(uint64_t size, uint64_t bookkeeping) const noexcept override;
  uint64_t Usable(uint64_t capacity) const noexcept override;

 private:
  const WorkingSet* set_ = nullptr;
  const Options& options_;
  const Memory& memory_;
  const size_t shards_;
  Relaxed<size_t> next_shard_;
  Source source_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_WORKING_SET_HOST_H_
