#ifndef PANNIER_POLICY_PARTS_GHOST_QUEUE_H_
#define PANNIER_POLICY_PARTS_GHOST_QUEUE_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "policy/parts/key_table.h"
#include "policy/parts/list.h"
#include "policy/policy.h"

namespace pannier {

// The keys that one shard evicted lately, each with a `Note`. The newest ghosts, whose records add
// up to a given span of bytes, are the ones that matter most.
//
// The resident records pay for the room, so it shrinks as they leave. Where it is too little, a
// ghost keeps its place until it is beyond the span, and newer keys count toward that but go
// unrecorded. Thus any loop of keys that would fit in the span is noticed, a part in each round.
template <typename Note>
class GhostQueue {
 public:
  void SetSpan(double bytes) {
    span_ = bytes;
    const auto affordable = static_cast<size_t>(bytes / kSpansInFreeRoom / kGhostBytes);
    free_room_ = std::clamp(affordable, kLeastFreeRoom, kMostFreeRoom);
  }

  Footprint footprint() const {
    const Footprint table = table_.footprint();
    if (blanks_ >= kMostBlanks || table_.size() >= room()) return {table.held, 0};
    return {table.held, table.wanted != 0 ? table.wanted : kGhostBytes};
  }
  void Grow(const TableMemory& memory) {
    if (table_.footprint().wanted != 0) return table_.Grow(memory);
    table_.Add(kBlank);
    ++blanks_;
  }

  // To be told of each record that is inserted or removed.
  void Enter(const Record& record) { allowance_ += AllowanceOf(record); }
  void Leave(const Record& record) {
    allowance_ -= AllowanceOf(record);
    while (table_.size() > room()) {
      if (!EraseBlank()) Erase(*order_.oldest());
    }
  }

  // For an evicted record, after Leave.
  void Remember(uint64_t hash, const Record& record, const Note& note) {
    if (Vacate(KeyOf(hash))) {
      newest_ = &table_.Add(KeyOf(hash));
      newest_->note = note;
      order_.PushNewest(*newest_);
    }
    if (order_.empty()) return;
    const uint64_t bytes = std::max<uint64_t>(record.size(), 1);
    newest_->bytes += bytes;
    bytes_ += bytes;
  }

  // Takes the key's ghost out of the queue.
  std::optional<Note> Recall(uint64_t hash) {
    Ghost* const ghost = table_.Find(KeyOf(hash));
    if (ghost == nullptr) return std::nullopt;
    const Note note = ghost->note;
    Erase(*ghost);
    return note;
  }

  // Drops some of the oldest ghosts, as long as `useless` says so of their notes.
  template <typename Useless>
  void Prune(Useless useless) {
    for (size_t step = 0; step < kMostPruned && !order_.empty(); ++step) {
      if (!useless(order_.oldest()->note)) return;
      Erase(*order_.oldest());
    }
  }

  bool exceeds_span() const { return static_cast<double>(bytes_) > span_; }

 private:
  struct Ghost : KeyLinks, ListLinks {
    uint64_t bytes = 0;  // Of its record, and of the unrecorded ones after it.
    [[no_unique_address]] Note note = {};
  };

  static constexpr size_t kMostPruned = 64;
  static constexpr size_t kGhostBytes = Allocated(sizeof(Ghost)) + sizeof(void*);
  // A record pays for ghosts with this part of its size, but for no more than so many, which bounds
  // the work when it leaves.
  static constexpr uint64_t kSizesInAllowance = 16;
  static constexpr size_t kMostForRecord = 16;
  // A little room is free, so that a shard with few records for a moment does not forget
  // everything.
  static constexpr double kSpansInFreeRoom = 128;
  static constexpr size_t kLeastFreeRoom = 4;
  static constexpr size_t kMostFreeRoom = 32;

  // An eviction cannot allocate, so blank nodes wait in the table under a hash that no key has. A
  // longer run of evictions than this goes on as if the queue were full.
  static constexpr size_t kMostBlanks = 128;
  static constexpr uint64_t kBlank = 0;
  static uint64_t KeyOf(uint64_t hash) { return std::max(hash, kBlank + 1); }

  static uint64_t AllowanceOf(const Record& record) {
    constexpr uint64_t kMost = kMostForRecord * kGhostBytes;
    // A host that charges for values alone, as the papers do, does not charge for history either.
    if (record.size() == record.value_size()) return kMost;
    return std::min(record.size() / kSizesInAllowance, kMost);
  }

  size_t room() const { return free_room_ + allowance_ / kGhostBytes; }

  // Erases a node if any may go, which leaves the table room for one.
  bool Vacate(uint64_t key) {
    Ghost* ghost = table_.Find(key);
    if (ghost == nullptr) {
      if (EraseBlank()) return true;
      ghost = order_.oldest();
      if (ghost == nullptr || !exceeds_span()) return false;
    }
    Erase(*ghost);
    return true;
  }

  bool EraseBlank() {
    if (blanks_ == 0) return false;
    --blanks_;
    EraseFromTable(*table_.Find(kBlank));
    return true;
  }

  void Erase(Ghost& ghost) {
    bytes_ -= ghost.bytes;
    if (newest_ == &ghost)
      newest_ = order_.oldest() == &ghost ? nullptr : static_cast<Ghost*>(ghost.older);
    order_.Remove(ghost);
    EraseFromTable(ghost);
  }

  void EraseFromTable(Ghost& ghost) {
    table_.Erase(ghost, [&](const Ghost& from, Ghost& to) {
      if (to.hash != kBlank) Relink(to);
      if (newest_ == &from) newest_ = &to;
    });
  }

  KeyTable<Ghost> table_;
  List<Ghost> order_;
  Ghost* newest_ = nullptr;
  size_t blanks_ = 0;
  size_t free_room_ = 0;
  uint64_t allowance_ = 0;  // In bytes.
  uint64_t bytes_ = 0;      // That the ghosts stand for.
  double span_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_POLICY_PARTS_GHOST_QUEUE_H_
