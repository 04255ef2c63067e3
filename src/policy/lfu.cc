// Least frequently used, with aging (Arlitt, Friedrich and Jin, "Performance Evaluation of Web
// Proxy Cache Replacement Policies"). Each entry counts its uses, up to a limit. The lowest count
// goes first, and of equal counts the least recently used. When the average count passes a limit,
// all counts are halved.
//
// Halving does not round, so it changes no order and need touch no entry: a count is kept with the
// number of halvings before it. Counts are also halved once the cache has turned over as many times
// as the average's limit. Otherwise newcomers could evict each other for ever, beside dead entries
// whose average never rises.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>

#include "base/relaxed.h"
#include "base/text.h"
#include "base/units.h"
#include "policy/kind.h"
#include "policy/parts/heap.h"
#include "policy/parts/shared_sum.h"
#include "policy/parts/sharing.h"

namespace pannier {
namespace {

// A float counts by ones this far, and between two powers of two it has half as many values.
constexpr uint64_t kLargestCount = 1 << 24;
constexpr double kCountsInDoubling = 1 << 23;

double ParseMaxAverage(std::string_view text) {
  const double average = ParseNumber(text);
  if (average == 0 || average > 1) return average;
  throw std::invalid_argument("expected a number above 1, or 0, got " + Quote(text));
}

float ParseMaxCount(std::string_view text) {
  return static_cast<float>(ParseCountUpTo(text, kLargestCount));
}

constexpr PolicySetting kMaxAverage = {
    "lfu.max_average", "10", "counts are halved when their average passes this; 0 is never",
    [](std::string_view text) { ParseMaxAverage(text); }};
constexpr PolicySetting kMaxCount = {"lfu.max_count", "8192", "the most uses that an entry counts",
                                     [](std::string_view text) { ParseMaxCount(text); }};
constexpr std::array kSettings = {kMaxAverage, kMaxCount};

// All shards age together, or their counts could not be compared.
struct Shared {
  Relaxed<uint64_t> halvings;
  Relaxed<double> entries;
  Relaxed<double> counts;
  Relaxed<double> evictions;  // Since the last halving.
};

class Lfu final : public Policy {
 public:
  Lfu(const PolicyConfig& config, std::shared_ptr<Shared> shared, size_t shard)
      : shared_(std::move(shared)),
        fixed_bytes_(sizeof(*this) + (shard == 0 ? Allocated(sizeof(Shared)) : 0)),
        max_average_(ParseMaxAverage(config.Get(kMaxAverage))),
        max_count_(ParseMaxCount(config.Get(kMaxCount))) {}

  Traits traits() const noexcept override { return {.state_size = sizeof(Node)}; }
  Footprint footprint() const noexcept override {
    const Footprint heap = heap_.footprint();
    return {fixed_bytes_ + heap.held, heap.wanted};
  }
  void Grow(const TableMemory& memory) override { heap_.Grow(memory); }
  void Repack() override { heap_.Repack(); }

  void Insert(Record& record, Access access, CarriedState carried) noexcept override {
    CatchUp();
    Node& node = record.NewState<Node>();
    CountUse(node, std::bit_cast<float>(static_cast<uint32_t>(carried)));
    heap_.Push(node, {RankOf(node), access.now});
    entries_.Add(1);
    counts_.Add(node.count);
    HalveIfDue();
  }

  void Hit(Record& record, Access access) noexcept override {
    CatchUp();
    Node& node = record.state<Node>();
    const float before = CountOf(node);
    CountUse(node, before);
    heap_.Update(node, {RankOf(node), access.now});
    counts_.Add(static_cast<double>(node.count) - before);
    HalveIfDue();
  }

  CarriedState Remove(Record& record, Access /*access*/, Removal cause) noexcept override {
    CatchUp();
    Node& node = record.state<Node>();
    const float count = CountOf(node);
    heap_.Remove(node);
    entries_.Add(-1);
    counts_.Add(-count);
    if (cause == Removal::kEvicted) evictions_.Add(1);
    return std::bit_cast<uint32_t>(count);
  }

  void Move(Record& from, Record& to, Access /*access*/) noexcept override {
    heap_.Relink(to.NewState<Node>() = from.state<Node>());
  }

  Victim NextVictim(const Record* /*incoming*/, uint64_t now) noexcept override {
    if (heap_.empty()) return {};
    CatchUp();
    return {&Record::Of(*heap_.top().node), WorthOf(heap_.top().key, now)};
  }

  Rank RankOf(Record& record, uint64_t now) noexcept override {
    CatchUp();
    const Node& node = record.state<Node>();
    return {WorthOf(heap_.KeyOf(node), now), static_cast<uint32_t>(std::max(CountOf(node), 1.0F))};
  }

  CarriedState CarriedStateFor(uint32_t uses) const noexcept override {
    return std::bit_cast<uint32_t>(static_cast<float>(std::max(uses, 1U) - 1));
  }

 private:
  struct Node {
    uint64_t halvings = 0;  // Those that `count` has had already.
    float count = 0;
    uint32_t place = 0;
  };

  struct Key {
    bool operator<(const Key& other) const {
      return rank != other.rank ? rank < other.rank : last_use < other.last_use;
    }

    double rank = 0;
    uint64_t last_use = 0;
  };

  // Orders counts of any age. A float's bits rise by the same step with each doubling.
  static double RankOf(const Node& node) {
    return static_cast<double>(node.halvings) +
           std::bit_cast<uint32_t>(node.count) / kCountsInDoubling;
  }

  // A whole number for the count, less a fraction for the time since the last use.
  double WorthOf(const Key& key, uint64_t now) const {
    const double count = (key.rank - static_cast<double>(halvings_)) * kCountsInDoubling;
    const auto idle = static_cast<double>(now - std::min(now, key.last_use));
    constexpr double kBitsOfTime = 64;
    return count - std::log2(idle + 1) / kBitsOfTime;
  }

  double FactorSince(uint64_t halvings) const {
    constexpr uint64_t kAllGone = 256;  // Leaves nothing of any float.
    if (halvings == halvings_) return 1;
    return std::ldexp(1.0, -static_cast<int>(std::min(halvings_ - halvings, kAllGone)));
  }

  float CountOf(const Node& node) const {
    return static_cast<float>(node.count * FactorSince(node.halvings));
  }

  void CountUse(Node& node, float before) const {
    node.count = std::min(before + 1, max_count_);
    node.halvings = halvings_;
  }

  // Where threads race here, the totals come out wrong by an amount that later halvings wear away.
  void HalveIfDue() {
    const double limit = max_average_ * entries_.whole();
    if (max_average_ == 0 || (counts_.whole() <= limit && evictions_.whole() <= limit)) return;
    shared_->counts.store(shared_->counts.load() / 2);
    shared_->evictions.store(0);
    shared_->halvings.Add(1);
  }

  void CatchUp() {
    const uint64_t known = std::exchange(halvings_, shared_->halvings.load());
    if (known == halvings_) return;
    counts_.Scale(FactorSince(known));
    evictions_.Scale(0);
  }

  const std::shared_ptr<Shared> shared_;
  const size_t fixed_bytes_;
  const double max_average_;
  const float max_count_;
  uint64_t halvings_ = 0;
  SharedSum entries_{shared_->entries};
  SharedSum counts_{shared_->counts};
  SharedSum evictions_{shared_->evictions};
  Heap<Node, Key> heap_;
};

}  // namespace

extern constexpr PolicyKind kLfu = {
    .name = "lfu",
    .summary = "evicts the least frequently used entry, and lets old counts fade",
    .settings = kSettings,
    .make = ShardsSharing<Lfu, Shared>,
};

}  // namespace pannier
