#ifndef PANNIER_POLICY_STATIC_LEDGER_H_
#define PANNIER_POLICY_STATIC_LEDGER_H_

#include <cstddef>
#include <cstdint>

#include "base/relaxed.h"
#include "policy/parts/heap.h"
#include "policy/parts/inner.h"
#include "policy/parts/key_table.h"
#include "policy/parts/list.h"
#include "policy/static/shared.h"

namespace pannier::static_caching {

// Where a key's record is. Those in the static part go in this order.
enum class Seat : uint8_t {
  kLeaver,  // Its key has left the set.
  kGuest,   // In room that nobody has claimed: a member that has grown, or any key before a plan.
  kHolder,  // A member, in the room that was set aside for it.
  kFallback,
  kAbsent,
};

struct Key : KeyLinks, ListLinks {
  // Counted, but neither a member nor cached.
  bool is_stranger() const { return !member && seat == Seat::kAbsent; }

  Record* record = nullptr;
  uint64_t size : 48 = 0;  // Of its latest record.
  Seat seat : 8 = Seat::kAbsent;
  bool member : 1 = false;
  uint64_t room = 0;  // These three are a member's, as in Member.
  Generation generation = 0;
  float end = 0;
  float gain = 0;  // The cost of this period's requests. A record carries it while there is one.
  uint32_t place = 0;
};

// What lies behind a record. A hit may come after its record has left, so all that it touches is
// here.
struct State {
  Key* key = nullptr;  // A record of the fallback's has none unless it is a member or counted.
  Relaxed<float> gain;
  Relaxed<bool> in_fallback;
};

// The keys that one shard knows of, in the order in which their records should go. It keeps the
// shards' common sums up to date.
class Ledger {
 public:
  Ledger(Shared& shared, OuterState<State> states) : shared_(shared), states_(states) {}

  Footprint footprint() const;
  void Grow(const TableMemory& memory);
  void Repack();

  uint64_t members() const { return members_; }
  uint64_t used() const { return sums_.used; }

  // One hash has several keys only where keys collide.
  Key* Find(uint64_t hash) const { return table_.Find(hash); }
  Key* FindAbsent(uint64_t hash) const {
    return table_.Find(hash, [](const Key& key) { return key.seat == Seat::kAbsent; });
  }

  // A stranger, for the caller to Change at once.
  Key& Add(uint64_t hash);

  // Calls change(key), and forgets the key if that leaves a stranger with no count. Another
  // key may then move.
  template <typename Function>
  void Change(Key& key, Function change) {
    Unfile(key);
    change(key);
    File(key);
  }

  // Changes each key that is a member or has a record.
  template <typename Function>
  void ChangeAll(Function change) {
    for (size_t left = table_.size() - sums_.strangers; left != 0; --left) {
      Change(*others_.oldest(), change);
    }
  }

  // Changes every key, from the lowest order(key) up. Ranks are below 2^63.
  template <typename Order, typename Function>
  void ChangeInOrder(Order order, Function change) {
    const auto reorder = [&](List<Key>& list, size_t size) {
      for (; size != 0; --size) {
        Key& key = *list.oldest();
        list.MoveToNewest(key);
        order_.Update(key, order(key));
      }
    };
    reorder(strangers_, sums_.strangers);
    reorder(others_, table_.size() - sums_.strangers);
    while (!order_.empty() && order_.top().key < kFiled) Change(*order_.top().node, change);
  }

  // The key whose record should be the first of the static part to go, if that has any.
  Key* first() const {
    return order_.empty() || order_.top().node->seat > Seat::kHolder ? nullptr : order_.top().node;
  }

  // The stranger that has gone longest without a request, if there are too many.
  Key* ExcessStranger() const;

  // Brings the common sums up to date, after any changes.
  void Publish();

 private:
  // Marks the heap's usual order.
  static constexpr uint64_t kFiled = uint64_t{1} << 63;

  struct Sums {
    uint64_t used = 0;
    uint64_t strangers = 0;
    uint64_t leavers = 0;
    uint64_t guests = 0;
  };

  void OnMoved(Key& key);
  void Unfile(Key& key);
  void File(Key& key);
  void Count(const Key& key, uint64_t sign);

  Shared& shared_;
  const OuterState<State> states_;
  KeyTable<Key> table_;
  Heap<Key, uint64_t> order_;  // Of all keys, so that a new plan needs no memory.
  List<Key> strangers_;        // By their last request.
  List<Key> others_;
  uint64_t members_ = 0;
  Sums sums_;
  Sums published_;
};

}  // namespace pannier::static_caching

#endif  // PANNIER_POLICY_STATIC_LEDGER_H_
