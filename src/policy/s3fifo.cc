// S3-FIFO (Yang, Zhang, Qiu, Yue and Rashmi, "FIFO queues are all you need for cache eviction").
// A hit only raises a count, up to three. A new entry joins a small queue, and at its end either
// moves to the main queue, if it had two hits, or is evicted and leaves a ghost. A key with a ghost
// joins the main queue at once. At the end of the main queue an entry pays one hit for another
// round, and goes when it has none.
//
// Which queue gives up an entry is decided by the small queues' size in the whole cache.

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "base/relaxed.h"
#include "base/units.h"
#include "policy/kind.h"
#include "policy/parts/ghost_queue.h"
#include "policy/parts/list.h"
#include "policy/parts/shared_sum.h"
#include "policy/parts/sharing.h"

namespace pannier {
namespace {

constexpr PolicySetting kSmall = {"s3fifo.small", "10%",
                                  "the share of the budget for the queue of new entries",
                                  [](std::string_view text) { ParseShare(text); }};
constexpr std::array kSettings = {kSmall};

constexpr uint8_t kMostHits = 3;
constexpr uint8_t kHitsForMain = 2;
// Where every entry has hits, a search would go round the whole cache. After so many moves the next
// in line goes regardless.
constexpr int kMostMoves = 256;
// A carried state is a count of hits, and this bit.
constexpr CarriedState kInMain = kMostHits + 1;
// Later than any time, and small enough that a double holds a few and a time exactly.
constexpr double kTier = uint64_t{1} << 50;

struct Shared {
  Relaxed<double> small_bytes;
};

class S3Fifo final : public Policy {
 public:
  S3Fifo(const PolicyConfig& config, std::shared_ptr<Shared> shared, size_t shard)
      : shared_(std::move(shared)),
        fixed_bytes_(sizeof(*this) + (shard == 0 ? Allocated(sizeof(Shared)) : 0)),
        share_(ParseShare(config.Get(kSmall))),
        shards_(static_cast<double>(config.shards)) {
    Resize(config.capacity);
  }

  Traits traits() const noexcept override {
    return {.state_size = sizeof(Node), .concurrent_hits = true};
  }
  Footprint footprint() const noexcept override {
    const Footprint ghosts = ghosts_.footprint();
    return {fixed_bytes_ + ghosts.held, ghosts.wanted};
  }
  void Grow(const TableMemory& memory) override { ghosts_.Grow(memory); }

  void Insert(Record& record, Access access, CarriedState carried) noexcept override {
    const bool had_ghost = ghosts_.Recall(access.hash).has_value();
    const bool to_main = (carried & kInMain) != 0 || had_ghost;
    Node& node = record.NewState<Node>();
    node.hits.store(carried & kMostHits);
    Link(node, to_main, access.now);
    ghosts_.Enter(record);
  }

  void Hit(Record& record, Access /*access*/) noexcept override {
    Relaxed<uint8_t>& hits = record.state<Node>().hits;
    if (const uint8_t before = hits.load(); before < kMostHits) hits.store(before + 1);
  }

  CarriedState Remove(Record& record, Access access, Removal cause) noexcept override {
    Node& node = record.state<Node>();
    Unlink(node);
    ghosts_.Leave(record);
    if (cause == Removal::kEvicted && !node.in_main) {
      ghosts_.Remember(access.hash, record, {});
      ghosts_.Prune([&](Note /*note*/) { return ghosts_.exceeds_span(); });
    }
    return (node.in_main ? kInMain : 0) | std::min<CarriedState>(node.hits.load() + 1, kMostHits);
  }

  void Move(Record& from, Record& to, Access /*access*/) noexcept override {
    const Node& old = from.state<Node>();
    Node& node = to.NewState<Node>();
    node.since = old.since;
    node.hits.store(old.hits.load());
    node.in_main = old.in_main;
    Relink(static_cast<ListLinks&>(node) = old);
  }

  Victim NextVictim(const Record* incoming, uint64_t now) noexcept override {
    const double arriving = incoming != nullptr ? static_cast<double>(incoming->size()) : 0;
    for (int moves = 0;; ++moves) {
      const bool mains_turn = small_bytes_.whole() + arriving <= small_limit_;
      const bool from_main = mains_turn ? !main_.empty() : small_.empty();
      Node* const node = from_main ? main_.oldest() : small_.oldest();
      if (node == nullptr) return {};
      const uint8_t hits = node->hits.load();
      const bool stays = hits >= (from_main ? 1 : kHitsForMain);
      // Another shard may well have somebody in the queue whose turn it is.
      const bool reluctant = stays || from_main != mains_turn;
      if (!stays || moves == kMostMoves) {
        return {&Record::Of(*node), static_cast<double>(node->since) + (reluctant ? kTier : 0)};
      }
      node->hits.store(from_main ? hits - 1 : 0);
      Unlink(*node);
      Link(*node, /*to_main=*/true, now);
    }
  }

  Rank RankOf(Record& record, uint64_t /*now*/) noexcept override {
    const Node& node = record.state<Node>();
    const uint32_t hits = node.hits.load();
    const uint32_t rounds = node.in_main ? hits + 1 : hits / kHitsForMain;
    return {rounds * kTier + static_cast<double>(node.since),
            1 + hits + (node.in_main ? kHitsForMain : 0)};
  }

  CarriedState CarriedStateFor(uint32_t uses) const noexcept override {
    const CarriedState hits = std::max(uses, 1U) - 1;
    if (hits < kHitsForMain) return hits;
    return kInMain | std::min<CarriedState>(hits - kHitsForMain, kMostHits);
  }

  // The ghosts stand for as many bytes as the main queue holds.
  void Resize(uint64_t capacity) noexcept override {
    small_limit_ = share_ * static_cast<double>(capacity);
    ghosts_.SetSpan((static_cast<double>(capacity) - small_limit_) / shards_);
  }

 private:
  struct Node : ListLinks {
    uint64_t since = 0;  // When it was last the newest of its queue.
    Relaxed<uint8_t> hits;
    bool in_main = false;
  };

  struct Note {};

  static double BytesOf(Node& node) { return static_cast<double>(Record::Of(node).size()); }

  void Link(Node& node, bool to_main, uint64_t now) {
    node.since = now;
    node.in_main = to_main;
    (to_main ? main_ : small_).PushNewest(node);
    if (!to_main) small_bytes_.Add(BytesOf(node));
  }

  void Unlink(Node& node) {
    (node.in_main ? main_ : small_).Remove(node);
    if (!node.in_main) small_bytes_.Add(-BytesOf(node));
  }

  const std::shared_ptr<Shared> shared_;
  const size_t fixed_bytes_;
  const double share_;
  const double shards_;
  double small_limit_ = 0;

  // Hits read the line above, so what changes lies apart from it.
  alignas(64) SharedSum small_bytes_{shared_->small_bytes};
  List<Node> small_;
  List<Node> main_;
  GhostQueue<Note> ghosts_;
};

}  // namespace

extern constexpr PolicyKind kS3Fifo = {
    .name = "s3fifo",
    .summary = "tries new entries in a small queue before they join the main one",
    .settings = kSettings,
    .make = ShardsSharing<S3Fifo, Shared>,
};

}  // namespace pannier
