// Divides the budget among classes of value size, each with a policy of its own, so that large
// values cannot flush out small ones. After Murta, Almeida and Meira, "Analyzing Performance of
// Partitioned Caches for the WWW".
//
//  - In the paper's fixed form, a partition evicts as soon as it has filled its share.
//  - With lending, nobody is evicted until the whole budget is full. Then an entry that has long
//    been idle goes, from any partition, or else one from the partition furthest over its share.
//
// Shares are of the whole cache, so all shards choose the same partition, and a shard that has
// nothing in it names nobody.

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "base/relaxed.h"
#include "policy/kind.h"
#include "policy/partitioned/layout.h"
#include "policy/parts/footprint.h"
#include "policy/parts/inner.h"

namespace pannier {
namespace partitioned {
namespace {

// In a turnover, a shard evicts as many entries as it holds. An entry is idle once it has gone
// unused for more than this many in each shard. Counting entries, not bytes, keeps a run of large
// values from making the small ones seem idle.
constexpr uint32_t kIdleTurnovers = 4;

// Wider than the range of the logarithms of all doubles, with either sign.
constexpr double kWorthBand = 2048;

// One partition, over all shards.
struct alignas(64) Totals {
  bool HasRoomFor(const Record& record) const {
    return bytes.load() + record.size() <= room.load();
  }

  Relaxed<uint64_t> room;
  Relaxed<uint64_t> bytes;
  Relaxed<uint32_t> shards;   // That have entries in it, which may be of no size.
  Relaxed<bool> evict_first;  // What its own policy last answered to a put.
};

struct Shared {
  explicit Shared(const PolicyConfig& config) : layout(config), totals(layout.count()) {}

  const Layout layout;
  std::vector<Totals> totals;
  Relaxed<uint32_t> turnovers;  // Of all shards together. It wraps around.
};

// One partition in one shard.
struct Part {
  std::unique_ptr<Policy> policy;
  size_t entries = 0;
};

// What the parts' policies need between them.
Policy::Traits JointTraits(const std::vector<Part>& parts) {
  Policy::Traits joint = {.concurrent_hits = true};
  for (const Part& part : parts) {
    joint.state_size = std::max(joint.state_size, part.policy->traits().state_size);
    joint.concurrent_hits &= part.policy->traits().concurrent_hits;
  }
  return joint;
}

class Partitioned final : public Policy {
 public:
  Partitioned(std::shared_ptr<Shared> shared, std::vector<Part> parts, size_t shard, size_t shards)
      : shared_(std::move(shared)),
        layout_(shared_->layout),
        parts_(std::move(parts)),
        last_use_(JointTraits(parts_).state_size),
        idle_turnovers_(static_cast<uint32_t>(kIdleTurnovers * shards)),
        first_shard_(shard == 0) {}

  Traits traits() const noexcept override {
    Traits traits = JointTraits(parts_);
    if (layout_.lends()) traits.state_size = last_use_.size();
    return traits;
  }

  Footprint footprint() const noexcept override {
    Footprint sum = {Allocated(sizeof(*this)) + Allocated(parts_.capacity() * sizeof(Part))};
    if (first_shard_) {
      sum.held += Allocated(sizeof(Shared)) + layout_.allocated() +
                  Allocated((parts_.size() + 1) * sizeof(Totals));
    }
    for (const Part& part : parts_) sum = sum + part.policy->footprint();
    return sum;
  }

  void Grow(const TableMemory& memory) override {
    for (const Part& part : parts_) {
      if (part.policy->footprint().wanted != 0) return part.policy->Grow(memory);
    }
  }

  void Repack() override {
    for (const Part& part : parts_) part.policy->Repack();
  }

  Admission Admit(const Record& incoming, Access access) noexcept override {
    Totals& totals = shared_->totals[layout_.PartitionOf(incoming)];
    if (NeverFits(incoming)) return Admission::kRefuse;
    // A partition's policy would judge by its share alone.
    if (layout_.lends()) return Admission::kAdmit;
    const Admission admission = PolicyOf(incoming).Admit(incoming, access);
    const bool evict_first = admission == Admission::kEvictFirst;
    if (totals.evict_first.load() != evict_first) totals.evict_first.store(evict_first);
    if (admission != Admission::kAdmit) return admission;
    return totals.HasRoomFor(incoming) ? Admission::kAdmit : Admission::kEvictFirst;
  }

  void Refuse(const Record& incoming, Access access) noexcept override {
    if (!NeverFits(incoming)) PolicyOf(incoming).Refuse(incoming, access);
  }

  // A key's next value may belong to another policy, so the carried state is a count of uses, which
  // all of them understand.
  void Insert(Record& record, Access access, CarriedState carried) noexcept override {
    const size_t partition = layout_.PartitionOf(record);
    Part& part = parts_[partition];
    if (carried != 0) carried = part.policy->CarriedStateFor(static_cast<uint32_t>(carried));
    part.policy->Insert(record, access, carried);
    if (layout_.lends()) last_use_.New(record).store(shared_->turnovers.load());
    shared_->totals[partition].bytes.Add(record.size());
    if (part.entries++ == 0) shared_->totals[partition].shards.Add(1);
    ++entries_;
  }

  void Hit(Record& record, Access access) noexcept override {
    MarkUsed(record);
    PolicyOf(record).Hit(record, access);
  }

  void PricedHit(Record& record, Access access, float cost) noexcept override {
    MarkUsed(record);
    PolicyOf(record).PricedHit(record, access, cost);
  }

  CarriedState Remove(Record& record, Access access, Removal cause) noexcept override {
    const size_t partition = layout_.PartitionOf(record);
    Part& part = parts_[partition];
    if (cause == Removal::kEvicted && ++evictions_ >= entries_) {
      evictions_ = 0;
      shared_->turnovers.Add(1);
    }
    shared_->totals[partition].bytes.Subtract(record.size());
    if (--part.entries == 0) shared_->totals[partition].shards.Subtract(1);
    --entries_;
    const uint32_t uses =
        cause == Removal::kReplaced ? part.policy->RankOf(record, access.now).uses : 0;
    return part.policy->Remove(record, access, cause) != 0 ? uses : 0;
  }

  void Move(Record& from, Record& to, Access access) noexcept override {
    PolicyOf(from).Move(from, to, access);
    if (layout_.lends()) last_use_.New(to).store(last_use_.Of(from).load());
  }

  Victim NextVictim(const Record* incoming, uint64_t now) noexcept override {
    const size_t own = incoming != nullptr ? layout_.PartitionOf(*incoming) : parts_.size();
    const auto victim_in = [&](size_t partition) {
      const Part& part = parts_[partition];
      if (part.entries == 0) return Victim{};
      return part.policy->NextVictim(partition == own ? incoming : nullptr, now);
    };
    if (incoming != nullptr && MustMakeOwnRoom(own, *incoming)) return victim_in(own);

    const size_t fullest = Fullest(own, incoming != nullptr ? incoming->size() : 0);
    for (size_t partition = 0; layout_.lends() && partition < parts_.size(); ++partition) {
      if (partition == fullest) continue;
      Record* const record = victim_in(partition).record;
      if (record != nullptr && AgeOf(*record) > idle_turnovers_) {
        return {record, std::numeric_limits<double>::lowest()};
      }
    }
    return victim_in(fullest);
  }

  // LRU's worths are times, which compare across partitions. Other policies' do not, so there each
  // partition keeps its own order in a band of its own, with smaller values above larger ones.
  Rank RankOf(Record& record, uint64_t now) noexcept override {
    Rank rank = PolicyOf(record).RankOf(record, now);
    for (size_t partition = 0; partition < parts_.size(); ++partition) {
      if (layout_.policy(partition).name == "lru") continue;
      const auto band = static_cast<double>(layout_.PartitionOf(record));
      return {std::asinh(rank.worth) - (kWorthBand * band), rank.uses};
    }
    return rank;
  }
  CarriedState CarriedStateFor(uint32_t uses) const noexcept override { return uses; }

  void Resize(uint64_t capacity) noexcept override {
    for (size_t partition = 0; partition < parts_.size(); ++partition) {
      const uint64_t room = layout_.RoomOf(partition, capacity);
      shared_->totals[partition].room.store(room);
      parts_[partition].policy->Resize(std::max<uint64_t>(room, 1));
    }
  }

  void AddGauges(Gauges& gauges) const override {
    for (size_t partition = 0; partition < parts_.size(); ++partition) {
      Gauges own = {{"entries", static_cast<double>(parts_[partition].entries)}};
      if (first_shard_) own["bytes"] = static_cast<double>(shared_->totals[partition].bytes.load());
      parts_[partition].policy->AddGauges(own);
      const std::string prefix = "partition_" + std::to_string(partition + 1) + "_";
      for (const auto& [name, figure] : own) gauges[prefix + name] += figure;
    }
  }

 private:
  Policy& PolicyOf(const Record& record) { return *parts_[layout_.PartitionOf(record)].policy; }

  uint32_t AgeOf(Record& record) const {
    return shared_->turnovers.load() - last_use_.Of(record).load();
  }

  void MarkUsed(Record& record) {
    if (!layout_.lends() || AgeOf(record) == 0) return;
    last_use_.Of(record).store(shared_->turnovers.load());
  }

  bool NeverFits(const Record& record) const {
    return !layout_.lends() &&
           record.size() > shared_->totals[layout_.PartitionOf(record)].room.load();
  }

  bool MustMakeOwnRoom(size_t partition, const Record& incoming) const {
    const Totals& totals = shared_->totals[partition];
    if (totals.shards.load() == 0) return false;
    return totals.evict_first.load() || (!layout_.lends() && !totals.HasRoomFor(incoming));
  }

  // Of the partitions with entries, the one that holds the most for its share once `growing` has
  // gained `bytes`. Going by proportion, it does not matter whether the sizes of a full cache add
  // up to more or less than its capacity.
  size_t Fullest(size_t growing, uint64_t bytes) const {
    size_t fullest = 0;
    double most = -1;
    for (size_t partition = 0; partition < parts_.size(); ++partition) {
      const Totals& totals = shared_->totals[partition];
      if (totals.shards.load() == 0) continue;
      const uint64_t held = totals.bytes.load() + (partition == growing ? bytes : 0);
      const double fill = static_cast<double>(held) /
                          static_cast<double>(std::max<uint64_t>(totals.room.load(), 1));
      if (fill < most) continue;
      most = fill;
      fullest = partition;
    }
    return fullest;
  }

  const std::shared_ptr<Shared> shared_;
  const Layout& layout_;
  std::vector<Part> parts_;
  const OuterState<Relaxed<uint32_t>> last_use_;  // In turnovers, and only with lending.
  const uint32_t idle_turnovers_;
  const bool first_shard_;
  size_t entries_ = 0;
  size_t evictions_ = 0;  // In this turnover.
};

Policies Make(const PolicyConfig& config) {
  const auto shared = std::make_shared<Shared>(config);
  const Layout& layout = shared->layout;
  std::vector<Policies> inner;
  for (size_t partition = 0; partition < layout.count(); ++partition) {
    const uint64_t room = layout.RoomOf(partition, config.capacity);
    shared->totals[partition].room.store(room);
    PolicyConfig own = config;
    own.capacity = std::max<uint64_t>(room, 1);
    inner.push_back(layout.policy(partition).make(own));
  }

  Policies policies;
  for (size_t shard = 0; shard < config.shards; ++shard) {
    std::vector<Part> parts;
    parts.reserve(inner.size());
    for (Policies& partition : inner) parts.push_back({std::move(partition[shard])});
    policies.push_back(
        std::make_unique<Partitioned>(shared, std::move(parts), shard, config.shards));
  }
  return policies;
}

}  // namespace
}  // namespace partitioned

extern constexpr PolicyKind kPartitioned = {
    .name = "partitioned",
    .summary = "gives each class of value size a share of the budget",
    .settings = partitioned::kSettings,
    .make = partitioned::Make,
};

}  // namespace pannier
