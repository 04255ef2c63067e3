// Costs may differ by far more than a double's precision, which the papers did not plan for. Two
// guards deal with that, and do nothing otherwise:
//
//  - Huge costs leave the inflation so high that ordinary credits are lost in rounding. It then
//    restarts from zero.
//  - The inflation never reaches an entry that costs vastly more than the others, or anything at
//    all where they cost nothing. Once it has long gone unused, such an entry forfeits its credit.
//
// Each eviction reviews a few entries for both, so no call has to visit them all.

#include "policy/parts/greedy_dual.h"

#include <algorithm>
#include <limits>
#include <memory>
#include <utility>

#include "base/relaxed.h"
#include "policy/parts/heap.h"

namespace pannier {
namespace {

// A credit below this part of the inflation keeps fewer than 16 bits in their sum.
constexpr double kLeastExactCredit = 0x1p-36;
// The inflation restarts when a shard's inexact credits outnumber its exact ones by this many.
constexpr uint32_t kInexactCreditsToRestart = 64;

// In a turnover, a shard evicts as many bytes as it holds.
constexpr double kTurnoversInPeriod = 32;
// An entry forfeits its credit if it went unused for a period and would last this many more.
constexpr double kMostPeriodsAhead = 64;
// More than one, so that a run of forfeits gathers pace.
constexpr int kReviewsPerEviction = 2;

// The part of its credit that each request of age takes off an entry's worth: just enough to break
// ties between shards against the least recently used.
constexpr double kTieBreak = 0x1p-36;

// One inflation for all shards keeps their priorities comparable. Where two raise it at once the
// lower value may win, until the next eviction.
struct alignas(64) Shared {
  Relaxed<double> inflation;
  Relaxed<uint64_t> restarted_at;
};

class GreedyDual final : public Policy {
 public:
  GreedyDual(std::shared_ptr<Shared> shared, uint32_t most_uses, size_t shard, size_t shards)
      : shared_(std::move(shared)),
        most_uses_(most_uses),
        first_shard_(shard == 0),
        lag_(1 - (1 / static_cast<double>(shards))) {}

  Traits traits() const noexcept override { return {.state_size = sizeof(Node)}; }

  Footprint footprint() const noexcept override {
    Footprint footprint = heap_.footprint();
    footprint.held += Allocated(sizeof(*this)) + (first_shard_ ? Allocated(2 * sizeof(Shared)) : 0);
    return footprint;
  }
  void Grow(const TableMemory& memory) override { heap_.Grow(memory); }
  void Repack() override { heap_.Repack(); }

  void Insert(Record& record, Access access, CarriedState carried) noexcept override {
    Node& node = record.NewState<Node>();
    node.uses = static_cast<uint32_t>(std::clamp<CarriedState>(carried, 1, most_uses_));
    const double credit = CreditOf(node);
    WatchPrecision(credit, access.now);
    heap_.Push(node, {inflation() + credit, access.now});
    bytes_ += RoomOf(record);
  }

  void Hit(Record& record, Access access) noexcept override {
    PricedHit(record, access, record.cost());
  }

  void PricedHit(Record& record, Access access, float cost) noexcept override {
    Node& node = record.state<Node>();
    if (node.uses < most_uses_) ++node.uses;
    heap_.Update(node, {inflation() + CreditOf(node, cost), access.now});
  }

  CarriedState Remove(Record& record, Access access, Removal cause) noexcept override {
    Node& node = record.state<Node>();
    const double priority = PriorityOf(node);
    const double turnovers = static_cast<double>(RoomOf(record)) / static_cast<double>(bytes_);
    heap_.Remove(node);
    bytes_ -= RoomOf(record);
    if (cause == Removal::kEvicted) {
      Inflate(priority);
      AdvancePeriod(turnovers, access.now);
      for (int i = 0; i < kReviewsPerEviction && !heap_.empty(); ++i) ReviewNext();
    }
    return cause == Removal::kReplaced ? node.uses : 0;
  }

  void Move(Record& from, Record& to, Access /*access*/) noexcept override {
    heap_.Relink(to.NewState<Node>() = from.state<Node>());
  }

  Victim NextVictim(const Record* /*incoming*/, uint64_t now) noexcept override {
    if (heap_.empty()) return {};
    Node& node = *heap_.top().node;
    return {&Record::Of(node), WorthOf(node, now)};
  }

  Rank RankOf(Record& record, uint64_t now) noexcept override {
    Node& node = record.state<Node>();
    return {WorthOf(node, now), node.uses};
  }
  CarriedState CarriedStateFor(uint32_t uses) const noexcept override { return uses; }

 private:
  struct Node {
    uint32_t place = 0;
    uint32_t uses = 1;
  };

  struct Order {
    bool operator<(const Order& other) const {
      return priority != other.priority ? priority < other.priority : last_use < other.last_use;
    }

    double priority = 0;
    uint64_t last_use = 0;
  };

  struct Period {
    uint64_t start = 0;
    double inflation = 0;  // At its start.
    double turnovers = 0;
  };

  static uint64_t RoomOf(const Record& record) { return std::max<uint64_t>(record.size(), 1); }

  static double CreditOf(Node& node, double cost) {
    return Record::Of(node).PerByte(node.uses * cost);
  }
  static double CreditOf(Node& node) { return CreditOf(node, Record::Of(node).cost()); }

  double inflation() const { return shared_->inflation.load(); }

  // A priority from before a restart still includes the old inflation.
  double PriorityOf(Node& node) const {
    const Order& order = heap_.KeyOf(node);
    if (order.last_use >= shared_->restarted_at.load()) return order.priority;
    return std::min(order.priority, inflation() + CreditOf(node));
  }

  double WorthOf(Node& node, uint64_t now) const {
    const auto age = static_cast<double>(now - std::min(now, heap_.KeyOf(node).last_use));
    const double credit = std::max<double>(CreditOf(node), std::numeric_limits<float>::min());
    return PriorityOf(node) - (kTieBreak * credit * age);
  }

  // Of several shards, the one that evicts may not have the lowest priority of all. Were the
  // inflation to leap to each victim's, everybody else would age too fast. So it goes only a
  // shard's part of the way.
  void Inflate(double priority) {
    const double gap = priority - inflation();
    if (gap > 0) shared_->inflation.store(priority - (lag_ * gap));
  }

  void WatchPrecision(double credit, uint64_t now) {
    if (credit == 0) return;
    if (credit >= kLeastExactCredit * inflation()) {
      if (inexact_credits_ != 0) --inexact_credits_;
    } else if (++inexact_credits_ == kInexactCreditsToRestart) {
      inexact_credits_ = 0;
      shared_->inflation.store(0);
      shared_->restarted_at.store(now);
    }
  }

  void AdvancePeriod(double turnovers, uint64_t now) {
    period_.turnovers += turnovers;
    if (period_.turnovers < kTurnoversInPeriod) return;
    unused_before_ = period_.start;
    reach_ = kMostPeriodsAhead * std::max(inflation() - period_.inflation, 0.0);
    period_ = {.start = now, .inflation = inflation()};
  }

  void ReviewNext() {
    if (++hand_ >= heap_.size()) hand_ = 0;
    const auto [order, node] = heap_[hand_];
    if (order.last_use < unused_before_ && order.priority > inflation() + reach_) {
      heap_.Update(*node, {inflation(), order.last_use});
    } else if (order.last_use < shared_->restarted_at.load()) {
      heap_.Update(*node, {PriorityOf(*node), order.last_use});
    }
  }

  const std::shared_ptr<Shared> shared_;
  const uint32_t most_uses_;
  const bool first_shard_;
  const double lag_;
  Heap<Node, Order> heap_;
  uint64_t bytes_ = 0;

  uint32_t inexact_credits_ = 0;
  Period period_;
  uint64_t unused_before_ = 0;  // When the last whole period began.
  double reach_ = 0;            // What the inflation will gain in good time, at that period's pace.
  size_t hand_ = 0;             // The place in the heap that was reviewed last.
};

}  // namespace

Policies MakeGreedyDual(const PolicyConfig& config, uint32_t most_uses) {
  const auto shared = std::make_shared<Shared>();
  Policies policies;
  for (size_t shard = 0; shard < config.shards; ++shard) {
    policies.push_back(std::make_unique<GreedyDual>(shared, most_uses, shard, config.shards));
  }
  return policies;
}

}  // namespace pannier
