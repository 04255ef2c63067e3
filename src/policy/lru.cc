// Least recently used: the entry that has gone longest without a request goes first, whatever its
// size or cost.

#include "policy/kind.h"
#include "policy/parts/list.h"

namespace pannier {
namespace {

class Lru final : public Policy {
 public:
  Traits traits() const noexcept override { return {.state_size = sizeof(Node)}; }
  Footprint footprint() const noexcept override { return {.held = sizeof(*this)}; }

  void Insert(Record& record, Access access, CarriedState /*carried*/) noexcept override {
    Node& node = record.NewState<Node>();
    node.last_use = access.now;
    order_.PushNewest(node);
  }

  void Hit(Record& record, Access access) noexcept override {
    Node& node = record.state<Node>();
    node.last_use = access.now;
    order_.MoveToNewest(node);
  }

  CarriedState Remove(Record& record, Access /*access*/, Removal /*cause*/) noexcept override {
    order_.Remove(record.state<Node>());
    return 0;
  }

  void Move(Record& from, Record& to, Access /*access*/) noexcept override {
    Relink(to.NewState<Node>() = from.state<Node>());
  }

  Victim NextVictim(const Record* /*incoming*/, uint64_t /*now*/) noexcept override {
    Node* const node = order_.oldest();
    if (node == nullptr) return {};
    return {&Record::Of(*node), static_cast<double>(node->last_use)};
  }

  Rank RankOf(Record& record, uint64_t /*now*/) noexcept override {
    return {static_cast<double>(record.state<Node>().last_use)};
  }

 private:
  struct Node : ListLinks {
    uint64_t last_use = 0;  // Orders the oldest entries of different shards.
  };

  List<Node> order_;
};

}  // namespace

extern constexpr PolicyKind kLru = {
    .name = "lru",
    .summary = "evicts the least recently used entry",
    .settings = {},
    .make = ForEachShard<Lru>,
};

}  // namespace pannier
