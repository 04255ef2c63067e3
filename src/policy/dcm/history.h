#ifndef PANNIER_POLICY_DCM_HISTORY_H_
#define PANNIER_POLICY_DCM_HISTORY_H_

#include <array>
#include <cstddef>
#include <cstdint>

#include "policy/dcm/areas.h"
#include "policy/dcm/fading.h"
#include "policy/dcm/ghost_buffers.h"
#include "policy/parts/paged_array.h"
#include "policy/policy.h"

namespace pannier::dcm {

// What one shard holds.
struct Residents {
  uint64_t entries = 0;
  uint64_t bytes = 0;
};

// One shard's memory of the keys that have left: their counts, and their places in both ghost
// buffers. It is a table of twelve-byte ghosts that follows the residents in size, a bucket at a
// time, by linear hashing. A full bucket forgets its lowest count.
class History {
 public:
  // The share of their weight that the counted hits keep from one epoch to the next. They
  // last about a turnover.
  static constexpr double kHitsKept = 1 - 1.0 / 16;

  uint16_t epoch() const { return lru_.epoch(); }

  Footprint footprint(Residents residents) const;
  void Grow(const TableMemory& memory) { buckets_.Grow(memory); }
  // Each takes a few steps toward the size that suits `residents`.
  void Expand(Residents residents, Wear wear);
  void Shrink(Residents residents, Wear wear);

  // Only an evicted key enters the ghost buffers: more room would not have kept any other.
  void Remember(uint64_t hash, Node& node, bool evicted, Wear wear);
  // Forgets a key that is back, and returns its count, or zero. For an evicted key that is a hit
  // in the ghost buffers.
  double Recall(uint64_t hash, double cost, Residents residents, Wear wear);

  // Begins the next epoch. Returns which area would gain more from more room: from 1, where only
  // recency would gain, to -1, where only popularity would.
  double EndEpoch();

 private:
  static constexpr size_t kWays = 5;

  struct Ghost {
    uint32_t print = 0;    // Zero is an empty way. The low bits choose the bucket.
    ShortWear one_at = 0;  // When its count fades to one, so a higher count is a later time.
    uint16_t lru_band = 0;
    uint16_t lfu_band : GhostLfu::kBandBits = 0;
    uint16_t size_code : 16 - GhostLfu::kBandBits = 0;  // Zero if it is in neither buffer.
  };
  using Bucket = std::array<Ghost, kWays>;

  static size_t BucketsFor(Residents residents);
  Bucket& BucketOf(uint32_t print) const;
  void Place(const Ghost& ghost, Wear wear);
  void Forget(Ghost& ghost);
  void AddBucket(Wear wear);
  void RemoveBucket(Wear wear);

  PagedArray<Bucket> buckets_;
  GhostLru lru_;
  GhostLfu lfu_;
  GroupHits lru_hits_;
  GroupHits lfu_hits_;
};

}  // namespace pannier::dcm

#endif  // PANNIER_POLICY_DCM_HISTORY_H_
