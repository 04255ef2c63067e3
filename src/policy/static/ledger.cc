#include "policy/static/ledger.h"

#include <algorithm>
#include <bit>

#include "policy/parts/footprint.h"

namespace pannier::static_caching {
namespace {

static_assert(Allocated(sizeof(Key)) + sizeof(Heap<Key, uint64_t>::Item) + sizeof(void*) <
              kBytesForEachKey);

// Counts of keys that are not cached take up to this part of the budget.
constexpr uint64_t kStrangerLimitsInBudget = 16;
constexpr uint64_t kLeastStrangers = 4;

uint64_t Any(uint64_t count) { return count != 0 ? 1 : 0; }

void Move(Relaxed<uint64_t>& sum, uint64_t from, uint64_t to) {
  if (from != to) sum.Add(to - from);
}

}  // namespace

Footprint Ledger::footprint() const { return table_.footprint() + order_.footprint(); }

void Ledger::Grow(const TableMemory& memory) {
  if (table_.footprint().wanted != 0) {
    table_.Grow(memory);
  } else {
    order_.Grow(memory);
  }
}

void Ledger::Repack() {
  order_.Repack();
  table_.Repack([&](const Key& /*from*/, Key& to) { OnMoved(to); });
}

void Ledger::OnMoved(Key& key) {
  Relink(key);
  order_.Relink(key);
  if (key.record != nullptr) states_.Of(*key.record).key = &key;
}

Key& Ledger::Add(uint64_t hash) {
  Key& key = table_.Add(hash);
  order_.Push(key, UINT64_MAX);
  strangers_.PushNewest(key);
  Count(key, 1);
  return key;
}

Key* Ledger::ExcessStranger() const {
  const uint64_t bytes = shared_.capacity.load() / kStrangerLimitsInBudget / shared_.shards;
  const uint64_t most = std::max(bytes / kBytesForEachKey, kLeastStrangers);
  return sums_.strangers > most && !shared_.counts_every_key ? strangers_.oldest() : nullptr;
}

void Ledger::Publish() {
  Move(shared_.used, published_.used, sums_.used);
  Move(shared_.strangers, published_.strangers, sums_.strangers);
  Move(shared_.shards_with_leavers, Any(published_.leavers), Any(sums_.leavers));
  Move(shared_.shards_with_guests, Any(published_.guests), Any(sums_.guests));
  published_ = sums_;
}

void Ledger::Unfile(Key& key) {
  (key.is_stranger() ? strangers_ : others_).Remove(key);
  Count(key, UINT64_MAX);
}

void Ledger::File(Key& key) {
  if (key.is_stranger() && key.gain == 0) {
    order_.Remove(key);
    table_.Erase(key, [&](const Key& /*from*/, Key& to) { OnMoved(to); });
    return;
  }
  (key.is_stranger() ? strangers_ : others_).PushNewest(key);
  Count(key, 1);
  // By seat, and then from the end of the plan. Floats from zero up are ordered as their bits are.
  const uint64_t order = key.seat > Seat::kHolder ? UINT64_MAX
                                                  : kFiled | static_cast<uint64_t>(key.seat) << 32 |
                                                        ~std::bit_cast<uint32_t>(key.end);
  if (order != order_.KeyOf(key)) order_.Update(key, order);
}

// `sign` is 1 or, as it wraps around, -1.
void Ledger::Count(const Key& key, uint64_t sign) {
  if (key.member) members_ += sign;
  if (key.is_stranger()) sums_.strangers += sign;
  if (key.seat == Seat::kLeaver) sums_.leavers += sign;
  if (key.seat == Seat::kGuest) sums_.guests += sign;
  if (key.seat == Seat::kGuest || key.seat == Seat::kHolder) {
    sums_.used += sign * shared_.RoomOf(key.size);
  }
}

}  // namespace pannier::static_caching
