#ifndef PANNIER_POLICY_PARTS_HEAP_H_
#define PANNIER_POLICY_PARTS_HEAP_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "policy/parts/paged_array.h"

namespace pannier {

// A min-heap of nodes that know their place in it, in a member `uint32_t place`. The keys lie in
// the heap itself and four children lie side by side, so finding the way down touches no node.
template <typename Node, typename Key>
class Heap {
 public:
  struct Item {
    Key key = {};
    Node* node = nullptr;
  };

  size_t size() const { return items_.size(); }
  bool empty() const { return items_.empty(); }
  const Item& top() const { return items_[0]; }
  // The items in no useful order.
  const Item& operator[](size_t place) const { return items_[place]; }
  const Key& KeyOf(const Node& node) const { return items_[node.place].key; }

  // Wants memory unless there is room for `more` nodes.
  Footprint footprint(size_t more = 1) const { return items_.footprint(more); }
  void Grow(const TableMemory& memory) { items_.Grow(memory); }
  void Repack() { items_.Repack(); }

  void Push(Node& node, const Key& key) {
    items_.PushBack({});
    Rise(items_.size() - 1, {key, &node});
  }

  // Most nodes are leaves, and raising a leaf's key touches no other item.
  void Update(Node& node, const Key& key) { Replace(node.place, {key, &node}); }

  // `copy` takes the place of the node that it was copied from.
  void Relink(Node& copy) { items_[copy.place].node = &copy; }

  void Remove(Node& node) {
    const Item last = items_[items_.size() - 1];
    items_.PopBack();
    if (last.node != &node) Replace(node.place, last);
  }

 private:
  static constexpr size_t kChildren = 4;

  void Replace(size_t at, const Item& item) {
    if (item.key < items_[at].key) {
      Rise(at, item);
    } else {
      Sink(at, item);
    }
  }

  // These put `item` where it belongs, starting from a vacant place.
  void Rise(size_t at, const Item& item) {
    while (at > 0 && item.key < items_[(at - 1) / kChildren].key) {
      at = MoveInto(at, (at - 1) / kChildren);
    }
    Place(at, item);
  }

  void Sink(size_t at, const Item& item) {
    for (size_t first = at * kChildren + 1; first < size(); first = at * kChildren + 1) {
      size_t least = first;
      for (size_t child = first + 1; child < std::min(first + kChildren, size()); ++child) {
        if (items_[child].key < items_[least].key) least = child;
      }
      if (!(items_[least].key < item.key)) break;
      at = MoveInto(at, least);
    }
    Place(at, item);
  }

  // Returns the place that is vacant now.
  size_t MoveInto(size_t vacant, size_t from) {
    Place(vacant, items_[from]);
    return from;
  }

  void Place(size_t at, const Item& item) {
    items_[at] = item;
    item.node->place = static_cast<uint32_t>(at);
  }

  PagedArray<Item> items_;
};

}  // namespace pannier

#endif  // PANNIER_POLICY_PARTS_HEAP_H_
