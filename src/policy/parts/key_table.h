#ifndef PANNIER_POLICY_PARTS_KEY_TABLE_H_
#define PANNIER_POLICY_PARTS_KEY_TABLE_H_

#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

#include "policy/parts/paged_array.h"

namespace pannier {

struct KeyLinks {
  uint64_t hash = 0;
  KeyLinks* next_in_bucket = nullptr;
};

// What a policy knows of keys, resident or not, by their hashes. It owns its `Node`s, which derive
// from KeyLinks and never move. By linear hashing it gains or loses one bucket at a time.
//
// Different keys may have one hash. A policy must survive that, but need not be exact then.
template <typename Node>
class KeyTable {
 public:
  KeyTable() = default;
  KeyTable(const KeyTable&) = delete;
  KeyTable& operator=(const KeyTable&) = delete;
  ~KeyTable() {
    for (size_t at = 0; at < buckets_.size(); ++at) {
      for (KeyLinks* links = buckets_[at]; links != nullptr;) {
        memory_->Delete(static_cast<Node*>(std::exchange(links, links->next_in_bucket)));
      }
    }
    SetSpare(nullptr);
  }

  size_t size() const { return size_; }

  // Wants memory unless there is room for one more node.
  Footprint footprint() const {
    const size_t node = Allocated(sizeof(Node));
    const Footprint buckets = buckets_.footprint();
    if (spare_ == nullptr) return {buckets.held + size_ * node, node};
    return {buckets.held + (size_ + 1) * node, buckets.wanted};
  }
  void Grow(const TableMemory& memory) {
    if (spare_ == nullptr) {
      memory_ = &memory;
      spare_ = memory.New<Node>();
    } else {
      buckets_.Grow(memory);
    }
  }

  // The first node with this hash that `accept` takes, or null.
  template <typename Accept>
  Node* Find(uint64_t hash, Accept accept) const {
    for (KeyLinks* at = size_ == 0 ? nullptr : Bucket(hash); at != nullptr;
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
    if (++size_ > buckets_.size()) AddBucket();
    Node& node = *std::exchange(spare_, nullptr);
    node.hash = hash;
    Link(node);
    return node;
  }

  void Erase(Node& node) {
    KeyLinks** link = &Bucket(node.hash);
    while (*link != &node) link = &(*link)->next_in_bucket;
    *link = node.next_in_bucket;
    std::destroy_at(&node);
    SetSpare(std::construct_at(&node));
    // Twice, so that the buckets keep up with the nodes on the way down.
    --size_;
    for (int i = 0; i < 2 && buckets_.size() > 2 * size_ + 1; ++i) RemoveBucket();
  }

 private:
  KeyLinks*& Bucket(uint64_t hash) const {
    const size_t round = std::bit_ceil(buckets_.size());
    const size_t at = hash & (round - 1);
    return buckets_[at < buckets_.size() ? at : at - round / 2];
  }

  void SetSpare(Node* node) {
    if (Node* const old = std::exchange(spare_, node)) memory_->Delete(old);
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
  const TableMemory* memory_ = nullptr;
  Node* spare_ = nullptr;
  size_t size_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_POLICY_PARTS_KEY_TABLE_H_
