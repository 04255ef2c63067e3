// How a shard's set changes: by the host's hand, at the end of a period, or with the budget.

#include <algorithm>
#include <bit>
#include <utility>

#include "policy/static/static_policy.h"

namespace pannier::static_caching {
namespace {

// The highest worth first. Of equals, one that is cached already spares a miss.
uint64_t OrderOf(const Key& key) {
  constexpr uint64_t kFloatBits = 0x7fff'ffff;
  const uint64_t worth = std::bit_cast<uint32_t>(Counter::WorthOf(key.gain, key.size));
  const uint64_t absent = key.record == nullptr ? 1 : 0;
  return (kFloatBits - worth) << 32 | absent << 31 | key.hash >> 33;
}

}  // namespace

Generation StaticPolicy::Begin() noexcept {
  // Or a period that ended before this generation would yet win over it.
  PlanIfDue();
  return shared_->latest.Add(1) + 1;
}

void StaticPolicy::Keep(const Member& member) noexcept {
  PlanIfDue();
  Key* const key = ledger_.Find(member.hash);
  if (key == nullptr || (has_plan_ && IsOlder(member.generation, oldest_edition_))) return;
  // Of a key that is listed twice, the better place counts.
  if (key->member && !IsOlder(key->generation, member.generation)) return;
  ledger_.Change(*key, [&](Key& kept) { Join(kept, member); });
  EndCall();
}

void StaticPolicy::RetireBefore(Generation generation) noexcept {
  PlanIfDue();
  NotePlan(generation);
  ledger_.ChangeAll([&](Key& key) {
    if (!key.member || IsOlder(key.generation, generation)) Dismiss(key);
  });
  EndCall();
}

Record* StaticPolicy::NextLeaver() noexcept {
  const Key* const key = ledger_.first();
  return key != nullptr && key->seat == Seat::kLeaver ? key->record : nullptr;
}

void StaticPolicy::Enrol(const Member& member, Record* resident) noexcept {
  PlanIfDue();
  if (IsOlder(member.generation, oldest_edition_)) return;
  if (ledger_.Find(member.hash) != nullptr) return Keep(member);
  ledger_.Change(ledger_.Add(member.hash), [&](Key& key) {
    if (resident != nullptr) {
      states_.Of(*resident).key = &key;
      key.record = resident;
      key.size = resident->size();
      key.seat = Seat::kFallback;
    }
    Join(key, member);
  });
  EndCall();
}

bool StaticPolicy::PlanIfDue() noexcept {
  if (!counts()) return false;
  Periods& periods = *shared_->periods;
  if (periods.ClaimEnd()) periods.End(room(), shared_->latest.Add(1) + 1);
  const uint64_t period = periods.number();
  if (period == counter_.period()) return false;
  Plan(periods.BeginTurn(period - counter_.period()));
  counter_.set_period(period);
  return true;
}

void StaticPolicy::Plan(Periods::Turn turn) {
  const Generation generation = turn.generation();
  NotePlan(generation);
  const auto rank = [&](Key& key) {
    if (key.record != nullptr) key.gain = states_.Of(*key.record).gain.load();
    return OrderOf(key);
  };
  ledger_.ChangeInOrder(rank, [&](Key& key) {
    const float gain = std::exchange(key.gain, 0.0F);
    if (key.record != nullptr) states_.Of(*key.record).gain.store(0);
    const uint64_t room = RoomOf(key.size);
    if (gain != 0 && turn.Take(Periods::LevelOf(Counter::WorthOf(gain, key.size)), room)) {
      Join(key, {generation, key.hash, room, turn.end()});
    } else {
      Dismiss(key);
    }
  });
  EndCall();
}

void StaticPolicy::Resize(uint64_t capacity) noexcept {
  shared_->capacity.store(capacity);
  ResizeFallback();
  const auto end = static_cast<float>(room());
  ledger_.ChangeAll([&](Key& key) {
    if (key.member && key.end > end) Dismiss(key);
  });
  EndCall();
}

void StaticPolicy::Join(Key& key, const Member& member) {
  key.member = true;
  key.generation = member.generation;
  key.room = member.room;
  key.end = static_cast<float>(member.end);
  if (key.record == nullptr) return;
  if (key.seat == Seat::kFallback) {
    if (SeatOf(key) != Seat::kHolder) return;
    LeaveFallback(*key.record, {key.hash, now_}, Removal::kErased);
  }
  key.seat = SeatOf(key);
}

void StaticPolicy::Dismiss(Key& key) {
  key.member = false;
  if (key.seat <= Seat::kHolder) key.seat = SeatOf(key);
}

void StaticPolicy::NotePlan(Generation generation) {
  if (!has_plan_ || IsOlder(oldest_edition_, generation)) oldest_edition_ = generation;
  if (!std::exchange(has_plan_, true)) ResizeFallback();
}

void StaticPolicy::ResizeFallback() {
  if (fallback_ == nullptr) return;
  const uint64_t capacity = shared_->capacity.load();
  const uint64_t taken = has_plan_ ? shared_->ShareOf(capacity) : 0;
  fallback_->Resize(std::max<uint64_t>(capacity - taken, 1));
}

}  // namespace pannier::static_caching
