#ifndef PANNIER_REPLAY_LIVE_CHARGES_H_
#define PANNIER_REPLAY_LIVE_CHARGES_H_

#include <cstdint>
#include <string_view>

#include "engine/alloc/allocator.h"
#include "engine/entry/entry.h"
#include "pannier/options.h"
#include "policy/policy.h"
#include "replay/trace.h"

namespace pannier {

// What an empty live cache is charged. Throws as Cache's constructor does, but touches no file.
uint64_t EmptyCacheCharge(Options options);

// What a live cache would charge to its budget, going by the engine's own layout and allocator.
// It lets a simulation include the overhead without holding any value.
class LiveCharges {
 public:
  // `policy` is the simulation's: still empty, but with its first pages, as in an empty live cache.
  // It and the trace must outlive this.
  LiveCharges(const Options& options, const Trace& trace, const Policy& policy);

  // With the key, the header, allocator rounding and a part of the index.
  uint64_t OfEntry(uint32_t key, uint64_t size) const;
  // The empty cache, and what the policy has gathered since.
  uint64_t BesideEntries() const { return empty_cache_ + policy_.footprint().held - empty_policy_; }
  bool CanHold(uint32_t key, uint64_t size) const;

  // What the policy is told that an entry takes beyond its value.
  uint32_t RecordOverhead(uint32_t key) const { return RecordOverhead(trace_.key_text(key)); }
  static uint32_t RecordOverhead(std::string_view key) {
    return static_cast<uint32_t>(key.size()) + Entry::kTypicalOverhead;
  }

 private:
  const Trace& trace_;
  const Policy& policy_;
  const uint64_t empty_cache_;
  const uint64_t empty_policy_;
  const uint64_t room_;
  const uint8_t parts_;
  const uint64_t index_bytes_;
  const EntryLayout layout_;
  const Allocator allocator_;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_LIVE_CHARGES_H_
