#ifndef PANNIER_POLICY_ADAPTIVE_REUSE_MODEL_H_
#define PANNIER_POLICY_ADAPTIVE_REUSE_MODEL_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "base/relaxed.h"
#include "policy/adaptive/history.h"

namespace pannier::adaptive {

// Learns how soon keys of each pattern, size and age are used again. All shards share one.
//
// A cell's rate of reuse is the reuses seen in it over the time that keys spent waiting in it. A
// key that is still waiting, or is forgotten, has simply added its time, and is no failure. Any
// call may run beside any other: a race loses one observation among thousands.
class ReuseModel {
 public:
  // Patterns are merged into this many kinds.
  static constexpr uint32_t kKinds = 19;

  // A small budget gets fewer size groups, to keep the model near 1% of it.
  explicit ReuseModel(uint64_t capacity);

  size_t allocated() const;

  // The Log of the hits that the key should earn for each tick that it is kept. From kMaxAge on it
  // is lower than any price can make up for.
  int32_t HitDensity(KeyFeatures key) const { return kRankStep * ranks_[CellOf(key)].load(); }

  void AddReuses(KeyFeatures key, float count) { tallies_[CellOf(key)].reuses.Bump(count); }
  void AddWait(KeyFeatures key, float ticks) { tallies_[CellOf(key)].wait.Bump(ticks); }

  // Renews the ranks of the next kind in turn, and lets its observations fade.
  void Refresh(uint32_t tick);

 private:
  // Ranks are kept in these steps, so that sixteen bits reach low enough.
  static constexpr int32_t kRankStep = 2;

  struct Tally {
    Relaxed<float> reuses;
    Relaxed<float> wait;
  };

  size_t CellOf(KeyFeatures key) const {
    return size_t{kind_cells_[key.pattern.bits]} + group_cells_[key.size_class] + AgeBin(key.age);
  }
  void RankKind(uint32_t kind, float fade);

  const uint32_t groups_;
  // Cells lie in order of kind, size group and age bin. These are the offsets of the first two.
  std::array<uint16_t, ReusePattern::kCount> kind_cells_{};
  std::array<uint16_t, kSizeClasses> group_cells_{};
  std::vector<Tally> tallies_;
  std::vector<Relaxed<int16_t>> ranks_;

  // Apart from the fields above, which hits read.
  alignas(64) Relaxed<uint32_t> turn_;
  std::array<Relaxed<uint32_t>, kKinds> refreshed_at_;
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_REUSE_MODEL_H_
