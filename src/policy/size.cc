// The largest entry goes first, and of equally large ones the least recently used. Costs play no
// part, and nothing ages: a small entry stays for as long as there is a larger one to evict.

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "policy/kind.h"
#include "policy/parts/heap.h"

namespace pannier {
namespace {

class Size final : public Policy {
 public:
  Traits traits() const noexcept override { return {.state_size = sizeof(Node)}; }

  Footprint footprint() const noexcept override {
    Footprint footprint = heap_.footprint();
    footprint.held += Allocated(sizeof(*this));
    return footprint;
  }
  void Grow(const TableMemory& memory) override { heap_.Grow(memory); }
  void Repack() override { heap_.Repack(); }

  void Insert(Record& record, Access access, CarriedState /*carried*/) noexcept override {
    heap_.Push(record.NewState<Node>(), {record.size(), access.now});
  }

  void Hit(Record& record, Access access) noexcept override {
    heap_.Update(record.state<Node>(), {record.size(), access.now});
  }

  CarriedState Remove(Record& record, Access /*access*/, Removal /*cause*/) noexcept override {
    heap_.Remove(record.state<Node>());
    return 0;
  }

  void Move(Record& from, Record& to, Access /*access*/) noexcept override {
    heap_.Relink(to.NewState<Node>() = from.state<Node>());
  }

  Victim NextVictim(const Record* /*incoming*/, uint64_t now) noexcept override {
    if (heap_.empty()) return {};
    return {&Record::Of(*heap_.top().node), heap_.top().key.WorthAt(now)};
  }

  Rank RankOf(Record& record, uint64_t now) noexcept override {
    return {heap_.KeyOf(record.state<Node>()).WorthAt(now)};
  }

 private:
  struct Node {
    uint32_t place = 0;
  };

  struct Order {
    bool operator<(const Order& other) const {
      return size != other.size ? size > other.size : last_use < other.last_use;
    }
    // Age orders equally large entries, and never counts for as much as a byte.
    double WorthAt(uint64_t now) const {
      const auto age = static_cast<double>(now - std::min(now, last_use));
      return -static_cast<double>(size) - (std::log2(age + 1) / 64);
    }

    uint64_t size = 0;
    uint64_t last_use = 0;
  };

  Heap<Node, Order> heap_;
};

}  // namespace

extern constexpr PolicyKind kSize = {
    .name = "size",
    .summary = "evicts the largest entry",
    .settings = {},
    .make = ForEachShard<Size>,
};

}  // namespace pannier
