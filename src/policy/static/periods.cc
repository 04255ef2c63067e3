#include "policy/static/periods.h"

namespace pannier::static_caching {
namespace {

uint64_t AtLeastZero(int64_t bytes) { return static_cast<uint64_t>(std::max<int64_t>(bytes, 0)); }

}  // namespace

bool Periods::ClaimEnd() {
  Nanos deadline = deadline_.load();
  if (clock_.NowAgainst(deadline) < deadline) return false;
  if (!deadline_.compare_exchange_strong(deadline, kNever)) return false;
  // Periods without a call are passed over, so that a quiet one does not empty the cache.
  const Nanos now = clock_.Now();
  ended_at_ = now - (now - deadline) % length_;
  return true;
}

void Periods::End(uint64_t room, Generation generation) {
  const uint64_t ending = number();
  uint64_t spare = std::min<uint64_t>(room, INT64_MAX);
  Level cut = kLevels - 1;
  for (; cut >= 0; --cut) {
    const uint64_t demand = AtLeastZero(demand_[ending % 2][cut].load());
    if (demand > spare) break;
    spare -= demand;
  }
  for (Relaxed<int64_t>& demand : demand_[(ending + 1) % 2]) demand.store(0);
  generation_.store(generation);
  cut_.store(cut);
  room_.store(room);
  spare_.store(static_cast<int64_t>(spare));
  number_.store(ending + 1, std::memory_order_release);
  deadline_.store(Later(ended_at_, length_));
}

Periods::Turn Periods::BeginTurn(uint64_t periods) {
  const uint64_t turns_before = turns_.Add(periods);
  return {*this, std::clamp<uint64_t>(number() * shards_ - turns_before, 1, shards_)};
}

Periods::Turn::Turn(Periods& periods, uint64_t shards_left)
    : periods_(periods),
      cut_(periods.cut_.load()),
      room_(periods.room_.load()),
      quota_(AtLeastZero(periods.spare_.load()) / shards_left) {}

bool Periods::Turn::Take(Level level, uint64_t room) {
  if (room > room_ - taken_) return false;
  if (level <= cut_) {
    // A key at the cut is as good as any that other shards have left, so it may overdraw.
    if (level < cut_ && room > quota_) return false;
    const auto bytes = static_cast<int64_t>(room);
    if (periods_.spare_.Subtract(bytes) < bytes) {
      periods_.spare_.Add(bytes);
      return false;
    }
    quota_ -= std::min(quota_, room);
  }
  taken_ += room;
  return true;
}

uint64_t Periods::Turn::end() const {
  return std::min(taken_, room_ / periods_.shards_) * periods_.shards_;
}

}  // namespace pannier::static_caching
