#ifndef PANNIER_REPLAY_SIMULATED_CACHE_H_
#define PANNIER_REPLAY_SIMULATED_CACHE_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"
#include "base/random.h"
#include "pannier/options.h"
#include "policy/policy.h"
#include "replay/expiries.h"
#include "replay/slot_table.h"
#include "replay/trace.h"

namespace pannier {

class LiveCharges;

// Hosts a policy under the papers' rules: one shard, no values, and an object is charged its size
// alone. Room is made before an object goes in, and one larger than the budget is not stored.
class SimulatedCache final {
 public:
  // Keys are numbers below `keys`. Throws std::invalid_argument for bad options.
  SimulatedCache(const Options& options, size_t keys);
  // For the keys of a trace, whose names let it load the working set in the options, if any. Throws
  // as Cache::SetWorkingSet does. With `overhead` the budget also pays for all that a live cache's
  // does, and options that one would refuse are refused.
  SimulatedCache(const Options& options, const Trace& trace, bool overhead = false);
  ~SimulatedCache();

  // Starts to fetch the memory that a request for the key will touch.
  void Prefetch(uint32_t key) { slots_.WillRequest(key); }

  // Returns whether the request hits, and stores the object if not. A known key with a new size is
  // a miss that replaces the old copy.
  bool Request(uint32_t key, uint64_t size, double cost);

  // The two halves of a request. Without a lifetime, an object has that of the `ttl` setting.
  bool Lookup(uint32_t key, uint64_t size, double cost);
  void Fill(uint32_t key, uint64_t size, double cost, std::optional<Nanos> lifetime = {});

  // A Fill that follows no lookup.
  void Put(uint32_t key, uint64_t size, double cost, std::optional<Nanos> lifetime = {});
  void Erase(uint32_t key);
  void Clear();

  // Removes what has expired by then. The clock does not go back.
  void AdvanceClockTo(Nanos time);

  uint64_t bytes() const { return bytes_; }
  uint64_t evictions() const { return evictions_; }

 private:
  std::unique_ptr<Policy> MakePolicy(const Options& options);
  Access AccessTo(uint32_t key) const { return {Mix(key + uint64_t{1}), now_}; }
  uint64_t ChargeOf(uint32_t key, uint64_t size) const;
  bool HasRoomFor(uint64_t charge) const;
  void Store(uint32_t key, uint64_t size, double cost, CarriedState carried);
  void LoadWorkingSet(const std::string& path, const Trace& trace);
  void GrowPolicy();
  void Evict(const Record& record);
  CarriedState Remove(uint32_t key, Removal cause);

  const uint64_t budget_;
  const uint64_t largest_value_;
  const Objective objective_;
  Expiries expiries_;
  Clock clock_{/*manual=*/true};
  const std::unique_ptr<Policy> policy_;
  std::unique_ptr<const LiveCharges> live_charges_;  // Null under the papers' rules.
  SlotTable slots_;
  std::vector<uint32_t> residents_;  // Their keys.
  uint64_t now_ = 0;
  uint64_t bytes_ = 0;
  uint64_t evictions_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_SIMULATED_CACHE_H_
