// The two orders in which resident entries stand. Each entry is in one of them at a time.
#ifndef PANNIER_POLICY_DCM_AREAS_H_
#define PANNIER_POLICY_DCM_AREAS_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "policy/dcm/fading.h"
#include "policy/parts/heap.h"
#include "policy/parts/list.h"
#include "policy/record.h"

namespace pannier::dcm {

struct Node : ListLinks {
  static constexpr uint8_t kNoList = UINT8_MAX;

  bool recent() const { return list != kNoList; }
  double CountAt(Wear now) const { return count * Fade(Since(wear, now)); }

  uint64_t last_use = 0;
  ShortWear wear = 0;       // At the last use.
  float count = 0;          // As of the last use.
  uint32_t place = 0;       // In the popularity area's heap.
  uint16_t left_epoch = 0;  // When it left the recency area.
  uint8_t list = kNoList;   // In the recency area.
};

// Below any cost per byte but zero, so that free entries still have an order among themselves.
inline constexpr double kLeastWeight = 0x1p-200;

// Cost per byte.
inline double WeightOf(Node& node) {
  const Record& record = Record::Of(node);
  return std::max(record.PerByte(record.cost()), kLeastWeight);
}

// A node and its p x cost / size.
struct Valued {
  Node* node = nullptr;
  double value = 0;
};

// p = 1 / age. Entries overtake each other as they age, so no heap can hold them. Those within a
// power of two in weight share a list in the order of use, and only each list's oldest is valued.
class RecencyArea {
 public:
  static double ValueOf(Node& node, uint64_t now) {
    return WeightOf(node) / static_cast<double>(now - std::min(now, node.last_use) + 1);
  }

  uint64_t bytes() const { return bytes_; }

  void Add(Node& node) {
    node.list = ListFor(WeightOf(node));
    lists_[node.list].PushNewest(node);
    occupied_ |= uint64_t{1} << node.list;
    bytes_ += Record::Of(node).size();
  }

  void Touch(Node& node) { lists_[node.list].MoveToNewest(node); }

  void Remove(Node& node) {
    lists_[node.list].Remove(node);
    if (lists_[node.list].empty()) occupied_ &= ~(uint64_t{1} << node.list);
    node.list = Node::kNoList;
    bytes_ -= Record::Of(node).size();
  }

  // Calls `visit` with the oldest node of each list.
  template <typename Visit>
  void ForEachOldest(Visit visit) const {
    for (uint64_t left = occupied_; left != 0; left &= left - 1) {
      visit(*lists_[static_cast<size_t>(std::countr_zero(left))].oldest());
    }
  }

  Valued Least(uint64_t now) const {
    Valued least;
    ForEachOldest([&](Node& node) {
      const double value = ValueOf(node, now);
      if (least.node == nullptr || value < least.value) least = {&node, value};
    });
    return least;
  }

 private:
  static constexpr size_t kLists = 64;

  // The first list is for free entries. The others are used round and round, so costs may come in
  // any unit; only weights 2^63 apart meet in one list.
  static uint8_t ListFor(double weight) {
    constexpr int kMantissaBits = 52;
    if (weight == kLeastWeight) return 0;
    return static_cast<uint8_t>(1 +
                                (std::bit_cast<uint64_t>(weight) >> kMantissaBits) % (kLists - 1));
  }

  std::array<List<Node>, kLists> lists_;
  uint64_t occupied_ = 0;  // A bit for each list that has nodes.
  uint64_t bytes_ = 0;
};

// p = count / requests. All counts fade alike, so the order holds and a heap can keep it. The
// values here leave out the division by requests.
class PopularityArea {
 public:
  // The logarithm of weight x count, scaled up by all the fading so far. It changes only by a use.
  static double RankOf(Node& node, Wear wear) {
    return std::log2(WeightOf(node) * node.count) +
           HalfLives(static_cast<double>(wear) - Since(node.wear, wear));
  }
  static double ValueOf(Node& node, Wear wear) { return WeightOf(node) * node.CountAt(wear); }

  uint64_t bytes() const { return bytes_; }
  bool has_room() const { return heap_.footprint().wanted == 0; }
  Node* first_comer() const { return arrivals_.oldest(); }

  Footprint footprint(size_t more) const { return heap_.footprint(more); }
  void Grow(const TableMemory& memory) { heap_.Grow(memory); }
  void Repack() { heap_.Repack(); }

  void Add(Node& node, Wear wear) {
    heap_.Push(node, RankOf(node, wear));
    arrivals_.PushNewest(node);
    bytes_ += Record::Of(node).size();
  }

  void Remove(Node& node) {
    heap_.Remove(node);
    arrivals_.Remove(node);
    bytes_ -= Record::Of(node).size();
  }

  void RelinkInHeap(Node& copy) { heap_.Relink(copy); }

  Valued Least(Wear wear) const {
    if (heap_.empty()) return {};
    return {heap_.top().node, std::exp2(heap_.top().key - HalfLives(static_cast<double>(wear)))};
  }

 private:
  Heap<Node, double> heap_;
  List<Node> arrivals_;  // Finds the costly entries that have gone cold, deep in the heap.
  uint64_t bytes_ = 0;
};

}  // namespace pannier::dcm

#endif  // PANNIER_POLICY_DCM_AREAS_H_
