#ifndef PANNIER_POLICY_PARTS_KEY_TABLE_H_
#define PANNIER_POLICY_PARTS_KEY_TABLE_H_

#include <bit>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "policy/parts/footprint.h"
#include "policy/parts/paged_array.h"

namespace pannier {

struct KeyLinks {
  uint64_t hash = 0;
  KeyLinks* next_in_bucket = nullptr;
};

// What a policy knows of keys, resident or not, by their hashes. It owns its `Node`s, which derive
// from KeyLinks. They lie side by side, so that a table which shrinks gives back whole pages. By
// linear hashing it gains or loses one bucket at a time.
//
// Different keys may have one hash. A policy must survive that, but need not be exact then.
template <typename Node>
class KeyTable {
 public:
  size_t size() const { return nodes_.size(); }

  // Wants memory unless there is room for one more node.
  Footprint footprint() const { return nodes_.footprint() + buckets_.footprint(); }
  void Grow(const TableMemory& memory) {
    nodes_.footprint().wanted != 0 ? nodes_.Grow(memory) : buckets_.Grow(memory);
  }

  // The first node with this hash that `accept` takes, or null.
  template <typename Accept>
  Node* Find(uint64_t hash, Accept accept) const {
    for (KeyLinks* at = size() == 0 ? nullptr : Bucket(hash); at != nullptr;
         at = at->next_in_bucket) {
      if (at->hash == hash && accept(static_cast<Node&>(*at))) return static_cast<Node*>(at);
    }
    return nullptr;
  }
  Node* Find(uint64_t hash) const {
    return Find(hash, [](const Node& /*node*/) { return true; });
  }

  // A new node as Node{} makes it, even if the hash has one already.
  Node& Add(uint64_t hash) {
    nodes_.PushBack({});
    if (size() > buckets_.size()) AddBucket();
    Node& node = nodes_[size() - 1];
    node.hash = hash;
    Link(node);
    return node;
  }

  // Another node may move into its place. Then this calls moved(from, to), to mend what points to
  // it.
  template <typename Moved>
  void Erase(Node& node, Moved moved) {
    LinkTo(node) = node.next_in_bucket;
    if (Node& last = nodes_[size() - 1]; &last != &node) Move(last, node, moved);
    nodes_.PopBack();
    // Twice, so that the buckets keep up with the nodes on the way down.
    for (int i = 0; i < 2 && buckets_.size() > 2 * size() + 1; ++i) RemoveBucket();
  }

  // It calls `moved` for every node.
  template <typename Moved>
  void Repack(Moved moved) {
    buckets_.Repack();
    nodes_.Repack([&](const Node& from, Node& to) { Move(from, to, moved); });
  }

 private:
  template <typename Moved>
  void Move(const Node& from, Node& to, Moved moved) {
    LinkTo(from) = &to;
    moved(from, to = from);
  }

  KeyLinks*& Bucket(uint64_t hash) const {
    const size_t round = std::bit_ceil(buckets_.size());
    const size_t at = hash & (round - 1);
    return buckets_[at < buckets_.size() ? at : at - round / 2];
  }

  KeyLinks*& LinkTo(const KeyLinks& links) const {
    KeyLinks** link = &Bucket(links.hash);
    while (*link != &links) link = &(*link)->next_in_bucket;
    return *link;
  }

  void Link(KeyLinks& links) { links.next_in_bucket = std::exchange(Bucket(links.hash), &links); }

  void Relink(KeyLinks* chain) {
    while (chain != nullptr) Link(*std::exchange(chain, chain->next_in_bucket));
  }

  void AddBucket() {
    const size_t added = buckets_.size();
    buckets_.PushBack(nullptr);
    Relink(std::exchange(buckets_[added - std::bit_floor(added)], nullptr));
  }

  void RemoveBucket() {
    KeyLinks* const chain = buckets_[buckets_.size() - 1];
    buckets_.PopBack();
    Relink(chain);
  }

  PagedArray<KeyLinks*> buckets_;
  PagedArray<Node, 16 * sizeof(Node)> nodes_;
};

}  // namespace pannier

#endif  // PANNIER_POLICY_PARTS_KEY_TABLE_H_
