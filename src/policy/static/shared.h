#ifndef PANNIER_POLICY_STATIC_SHARED_H_
#define PANNIER_POLICY_STATIC_SHARED_H_

#include <algorithm>
#include <cstdint>
#include <memory>

#include "base/relaxed.h"
#include "policy/kind.h"
#include "policy/static/periods.h"
#include "policy/static/settings.h"
#include "policy/working_set.h"

namespace pannier::static_caching {

// A key's node, its item in the heap and its bucket in the table.
inline constexpr uint64_t kBytesForEachKey = 80 + 16 + 8 + 2;

// What all shards of one cache have in common.
struct Shared {
  Shared(const PolicyConfig& config, const Settings& settings)
      : share(settings.share),
        shards(config.shards),
        periods(settings.period == 0
                    ? nullptr
                    : std::make_unique<Periods>(*config.clock, settings.period, shards)),
        capacity(config.capacity) {}

  uint64_t RoomOf(uint64_t size) const {
    return scales == nullptr ? size : scales->RoomOf(size, kBytesForEachKey);
  }

  uint64_t ShareOf(uint64_t bytes) const {
    return share == 1 ? bytes : static_cast<uint64_t>(share * static_cast<double>(bytes));
  }

  // What a working set may take.
  uint64_t room() const {
    if (scales == nullptr) return ShareOf(capacity.load());
    const uint64_t usable = scales->Usable(capacity.load());
    return ShareOf(usable - std::min(usable, strangers.load() * kBytesForEachKey));
  }

  bool HasIdleRoom(uint64_t bytes) const {
    const uint64_t most = room();
    return bytes <= most && used.load() <= most - bytes;
  }

  bool unsettled() const {
    return shards_with_leavers.load() != 0 || (periods != nullptr && periods->any_shard_behind());
  }

  const double share;
  const uint64_t shards;
  const std::unique_ptr<Periods> periods;  // Null where the set changes only by the host's hand.
  const Scales* scales = nullptr;
  bool counts_every_key = false;
  Relaxed<uint64_t> capacity;
  Relaxed<Generation> latest;

  // Sums over the shards. Hits read the line above, so they lie apart from it.
  alignas(64) Relaxed<uint64_t> used;  // The room of the holders and the guests.
  Relaxed<uint64_t> strangers;
  Relaxed<uint64_t> shards_with_leavers;
  Relaxed<uint64_t> shards_with_guests;
  Relaxed<uint64_t> shards_with_fallback_records;
};

}  // namespace pannier::static_caching

#endif  // PANNIER_POLICY_STATIC_SHARED_H_
