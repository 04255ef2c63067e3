#ifndef PANNIER_POLICY_STATIC_PERIODS_H_
#define PANNIER_POLICY_STATIC_PERIODS_H_

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "base/clock.h"
#include "base/relaxed.h"
#include "policy/working_set.h"

namespace pannier::static_caching {

// What lets each shard plan alone, and yet all of them arrive at nearly the plan of one.
//
// Through a period the shards add up how much room the keys at each level of worth would take. Its
// end fixes the level at which the room runs out. Each shard then takes, when it next has a call,
// all its keys above that level, and for the others draws on the room that those leave.
class Periods {
 public:
  // Two for each doubling of worth.
  using Level = int;
  static Level LevelOf(float worth) {
    const auto level = static_cast<Level>(std::bit_cast<uint32_t>(worth) >> kLevelShift);
    return std::clamp(level - kLowestLevel, 0, kLevels - 1);
  }

  // One shard's pass over its keys, from the best down.
  class Turn {
   public:
    Generation generation() const { return periods_.generation_.load(); }
    // Returns whether a key gets its room.
    bool Take(Level level, uint64_t room);
    // The last key's place in the whole plan, as far as one shard can tell.
    uint64_t end() const;

   private:
    friend class Periods;
    Turn(Periods& periods, uint64_t shards_left);

    Periods& periods_;
    const Level cut_;
    const uint64_t room_;
    uint64_t quota_;  // What is left of this shard's fair part of the spare room.
    uint64_t taken_ = 0;
  };

  Periods(const Clock& clock, Nanos length, size_t shards)
      : clock_(clock), length_(length), shards_(shards), deadline_(Later(clock.Now(), length)) {}

  // How many periods have ended.
  uint64_t number() const { return number_.load(std::memory_order_acquire); }

  // Any thread may call it. Where two count one key at once, the sums are off until the next
  // period.
  void Add(uint64_t period, Level level, int64_t room) { demand_[period % 2][level].Add(room); }

  // Whether the period is over. One caller is told so, and must End it.
  bool ClaimEnd();
  // Hands out `room` as the generation `generation`.
  void End(uint64_t room, Generation generation);

  // For a shard that has `periods` ended periods to catch up on.
  Turn BeginTurn(uint64_t periods);
  // Whether some shard still holds an older set, and so may have leavers that it knows nothing of.
  bool any_shard_behind() const { return turns_.load() < number() * shards_; }

 private:
  // A float's exponent and one bit more, for worths from 2^-64 to 2^64.
  static constexpr int kLevelShift = 22;
  static constexpr Level kLevels = 256;
  static constexpr Level kLowestLevel = 2 * (127 - 64);

  const Clock& clock_;
  const Nanos length_;
  const uint64_t shards_;
  std::atomic<Nanos> deadline_;  // kNever while a period is being ended.
  std::atomic<uint64_t> number_{0};
  Nanos ended_at_ = 0;  // Belongs to whoever has claimed the end.

  // The outcome of the last period, published by `number_`.
  Relaxed<Generation> generation_;
  Relaxed<Level> cut_;
  Relaxed<uint64_t> room_;
  Relaxed<int64_t> spare_;
  Relaxed<uint64_t> turns_;

  // Shards that are behind go on adding to the period that has ended, so there are two.
  alignas(64) std::array<std::array<Relaxed<int64_t>, kLevels>, 2> demand_;
};

}  // namespace pannier::static_caching

#endif  // PANNIER_POLICY_STATIC_PERIODS_H_
