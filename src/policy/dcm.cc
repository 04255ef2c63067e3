// Dichotomized cache management (Bahn and Noh, "Characterization of Web Reference Behavior
// Revisited: Evidence for Dichotomized Cache Management").
//
// Two areas each keep the entries with the highest p x cost / size. In the recency area p is
// b / age, and in the popularity area it is count / requests. An entry is evicted once neither
// wants it. Evicted keys keep their counts, and stand in a ghost LRU and a ghost LFU buffer whose
// hits are counted by groups of positions. Room goes to the area whose next groups have more hits.
//
// An entry that both areas want has one copy, which lies in the recency area, so a hit on it leaves
// the heap alone. It moves over when recency lets go of it. The ghost buffers begin where the two
// areas together end, so the room that this saves is handed on by the same counts.
//
// The split moves by raising or lowering b, not by a quota of bytes, which a shard could not keep
// with entries larger than itself. Nothing here depends on the budget, so Resize has nothing to do:
// the areas and the history follow the entries that the host leaves.

#include <algorithm>
#include <bit>
#include <cmath>
#include <memory>
#include <utility>

#include "policy/dcm/areas.h"
#include "policy/dcm/balance.h"
#include "policy/dcm/fading.h"
#include "policy/dcm/history.h"
#include "policy/kind.h"
#include "policy/parts/footprint.h"
#include "policy/parts/sharing.h"

namespace pannier {
namespace dcm {
namespace {

// A shard's epoch ends when it has evicted this part of its entries.
constexpr uint64_t kEpochsPerTurnover = 16;

// An entry unused for this long goes first. Neither 1 / age nor fading would soon make up for a
// cost that is many orders of magnitude above the rest.
constexpr auto kColdAfter = static_cast<int32_t>(16 * kTurnover);

// The most entries that change areas in one search for a victim. Any others wait for the next.
constexpr size_t kMostMoves = 32;

class Dcm final : public Policy {
 public:
  Dcm(const PolicyConfig& /*config*/, std::shared_ptr<Balance> balance, size_t shard)
      : balance_(std::move(balance)), first_shard_(shard == 0) {}

  Traits traits() const noexcept override { return {.state_size = sizeof(Node)}; }

  Footprint footprint() const noexcept override {
    const size_t shared = first_shard_ ? Allocated(sizeof(Balance) + sizeof(balance_)) : 0;
    return Footprint{Allocated(sizeof(*this)) + shared} + popularity_.footprint(kMostMoves) +
           history_.footprint(residents());
  }

  void Grow(const TableMemory& memory) override {
    if (popularity_.footprint(kMostMoves).wanted != 0) return popularity_.Grow(memory);
    history_.Grow(memory);
  }
  void Repack() override { popularity_.Repack(); }

  void Insert(Record& record, Access access, CarriedState carried) noexcept override {
    const Wear wear = balance_->wear();
    const double earlier = carried != 0
                               ? std::bit_cast<double>(carried)
                               : history_.Recall(access.hash, record.cost(), residents(), wear);
    Node& node = record.NewState<Node>();
    Use(node, earlier, access.now, wear);
    recency_.Add(node);
    SetEntries(entries_ + 1);
    history_.Expand(residents(), wear);
  }

  void Hit(Record& record, Access access) noexcept override {
    Node& node = record.state<Node>();
    const Wear wear = balance_->wear();
    Use(node, node.CountAt(wear), access.now, wear);
    if (node.recent()) return recency_.Touch(node);
    popularity_.Remove(node);
    recency_.Add(node);
  }

  CarriedState Remove(Record& record, Access access, Removal cause) noexcept override {
    Node& node = record.state<Node>();
    const Wear wear = balance_->wear();
    if (cause != Removal::kReplaced) {
      history_.Remember(access.hash, node, cause == Removal::kEvicted, wear);
    }
    if (node.recent()) {
      recency_.Remove(node);
    } else {
      popularity_.Remove(node);
    }
    if (cause == Removal::kEvicted && ++evictions_ * kEpochsPerTurnover >= entries_) {
      balance_->Advance(std::exchange(evictions_, 0), history_.EndEpoch());
    }
    SetEntries(entries_ - 1);
    history_.Shrink(residents(), wear);
    return cause == Removal::kReplaced ? std::bit_cast<CarriedState>(node.CountAt(wear)) : 0;
  }

  void Move(Record& from, Record& to, Access /*access*/) noexcept override {
    Node& node = to.NewState<Node>() = from.state<Node>();
    Relink(node);
    if (!node.recent()) popularity_.RelinkInHeap(node);
  }

  Victim NextVictim(const Record* /*incoming*/, uint64_t now) noexcept override {
    CatchUp(now);
    if (const Victim cold = Coldest(); cold.record != nullptr) return cold;
    const double bias = balance_->bias();
    for (size_t moves = 0;; ++moves) {
      const Valued recent = recency_.Least(now);
      const Valued least_popular = popularity_.Least(wear_);
      const Victim popular = {least_popular.node ? &Record::Of(*least_popular.node) : nullptr,
                              least_popular.value / requests_};
      if (recent.node == nullptr) return popular;

      const double by_recency = bias * recent.value;
      if (popular.record != nullptr && popular.worth <= by_recency) return popular;
      const double by_popularity = ByPopularity(*recent.node);
      if (by_popularity <= by_recency) return {&Record::Of(*recent.node), by_recency};

      if (moves == kMostMoves || !popularity_.has_room()) {
        if (popular.record != nullptr && popular.worth <= by_popularity) return popular;
        return {&Record::Of(*recent.node), by_popularity};
      }
      recency_.Remove(*recent.node);
      recent.node->left_epoch = history_.epoch();
      popularity_.Add(*recent.node, wear_);
    }
  }

  Rank RankOf(Record& record, uint64_t now) noexcept override {
    CatchUp(now);
    Node& node = record.state<Node>();
    return {std::max(balance_->bias() * RecencyArea::ValueOf(node, now), ByPopularity(node)),
            static_cast<uint32_t>(std::max(std::round(node.CountAt(wear_)), 1.0))};
  }

  // A carried state is the count before the put, which is itself a use.
  CarriedState CarriedStateFor(uint32_t uses) const noexcept override {
    return std::bit_cast<CarriedState>(std::clamp<double>(uses, 1, kMostCount) - 1);
  }

  void AddGauges(Gauges& gauges) const override {
    gauges["recency_bytes"] += static_cast<double>(recency_.bytes());
    gauges["popularity_bytes"] += static_cast<double>(popularity_.bytes());
    gauges["history_bytes"] += static_cast<double>(history_.footprint(residents()).held);
    if (first_shard_) gauges["recency_bias"] += balance_->bias();
  }

 private:
  static void Use(Node& node, double earlier, uint64_t now, Wear wear) {
    node.count = static_cast<float>(std::min(earlier + 1, kMostCount));
    node.last_use = now;
    node.wear = static_cast<ShortWear>(wear);
  }

  Residents residents() const { return {entries_, recency_.bytes() + popularity_.bytes()}; }

  double ByPopularity(Node& node) const { return PopularityArea::ValueOf(node, wear_) / requests_; }

  void SetEntries(uint64_t entries) {
    entries_ = entries;
    // Only a marked change is reported, since every hit reads the line that this writes.
    const uint64_t change = std::max(entries, reported_) - std::min(entries, reported_);
    if (change * kEpochsPerTurnover > entries) {
      balance_->Report(std::exchange(reported_, entries), entries);
    }
  }

  // Every shard is asked for victims often, so they all come to nearly the same `requests_`.
  void CatchUp(uint64_t now) {
    const Wear wear = balance_->wear();
    requests_ *= Fade(static_cast<double>(wear - wear_));
    requests_ = std::max(requests_ + static_cast<double>(now - std::min(now, now_)), 1.0);
    now_ = std::max(now, now_);
    wear_ = wear;
  }

  // Its worth is below zero, and so below that of any entry that is not cold.
  Victim Coldest() const {
    Victim coldest = {.worth = -kColdAfter};
    const auto consider = [&](Node& node) {
      const double worth = -static_cast<double>(Since(node.wear, wear_));
      if (worth < coldest.worth) coldest = {&Record::Of(node), worth};
    };
    recency_.ForEachOldest(consider);
    if (Node* const node = popularity_.first_comer()) consider(*node);
    return coldest;
  }

  const std::shared_ptr<Balance> balance_;
  const bool first_shard_;
  RecencyArea recency_;
  PopularityArea popularity_;
  History history_;
  uint64_t entries_ = 0;
  uint64_t reported_ = 0;   // The entries that `balance_` knows of.
  uint64_t evictions_ = 0;  // In this epoch.

  // The whole cache's requests, faded as the counts are, as of `now_` and `wear_`.
  double requests_ = 0;
  uint64_t now_ = 0;
  Wear wear_ = 0;
};

}  // namespace
}  // namespace dcm

extern constexpr PolicyKind kDcm = {
    .name = "dcm",
    .summary = "splits the room between recent and popular entries, by what each side would gain",
    .settings = {},
    .make = ShardsSharing<dcm::Dcm, dcm::Balance>,
};

}  // namespace pannier
