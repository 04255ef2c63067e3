#ifndef PANNIER_POLICY_PARTITIONED_LAYOUT_H_
#define PANNIER_POLICY_PARTITIONED_LAYOUT_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "policy/kind.h"

namespace pannier::partitioned {

// Every eviction looks at every partition. This many give each power of two up to 2 GiB its own.
inline constexpr size_t kMaxPartitions = 32;

extern const std::array<PolicySetting, 4> kSettings;

// The partitions as the settings describe them, from the smallest values to the largest.
class Layout {
 public:
  // Throws std::invalid_argument where the settings disagree.
  explicit Layout(const PolicyConfig& config);

  size_t count() const { return shares_.size(); }
  bool lends() const { return lends_; }
  const PolicyKind& policy(size_t partition) const { return *policies_[partition]; }

  size_t PartitionOf(const Record& record) const {
    // Sizes come in no order, so a search that branched would be slower.
    size_t partition = 0;
    for (const uint64_t limit : limits_) partition += record.value_size() > limit ? 1 : 0;
    return partition;
  }

  // A partition's share in bytes. Together they make `capacity`.
  uint64_t RoomOf(size_t partition, uint64_t capacity) const;

  size_t allocated() const;

 private:
  std::vector<uint64_t> limits_;  // The largest value of each partition but the last.
  std::vector<uint64_t> shares_;  // In any unit.
  std::vector<const PolicyKind*> policies_;
  bool lends_;
};

}  // namespace pannier::partitioned

#endif  // PANNIER_POLICY_PARTITIONED_LAYOUT_H_
