// How a host hands a policy a ranked set of keys. To replace the set, it
//
//  1. Begins a generation on any one shard, and makes a Selection from the ranked keys;
//  2. Keeps each selected member, which takes no memory;
//  3. Retires the older generations on each shard, and Removes the leavers, which frees their room;
//  4. Enrols each selected member.
//
// Any other calls may come in between, those of another generation too: the latest to begin wins.
#ifndef PANNIER_POLICY_WORKING_SET_H_
#define PANNIER_POLICY_WORKING_SET_H_

#include <cstdint>
#include <optional>

#include "policy/record.h"

namespace pannier {

// How a host measures room, where that is not by the records' sizes alone. Any thread may call it.
class Scales {
 public:
  // What a record of this size costs, where the policy holds `bookkeeping` bytes for it.
  virtual uint64_t RoomOf(uint64_t size, uint64_t bookkeeping) const noexcept = 0;
  // How much of a budget the records can count on.
  virtual uint64_t Usable(uint64_t capacity) const noexcept = 0;

 protected:
  ~Scales() = default;
};

// Numbers the working sets of one cache.
using Generation = uint32_t;

// Editions wrap around, and those in use are never far apart.
constexpr bool IsOlder(Generation a, Generation b) { return static_cast<int32_t>(a - b) < 0; }

struct Member {
  Generation generation = 0;
  uint64_t hash = 0;  // As in Access.
  uint64_t room = 0;  // What is set aside for it.
  uint64_t end = 0;   // The room of this member and all better ones.
};

// One shard's part of a working set. Its calls are calls to that shard's Policy.
class WorkingSet {
 public:
  enum class Welcome {
    kNone,    // A put would be refused.
    kOther,   // It may be stored, but has no claim to stay.
    kMember,  // It is in the set.
  };

  // These two concern all shards, and come before any other call. `scales` outlives the policy.
  virtual void MeasureWith(const Scales& scales) noexcept = 0;
  // Lifts the bound on the keys that are counted, for a host that charges nothing for them.
  virtual void CountEveryKey() noexcept = 0;

  // These four concern all shards, and may run at any time.
  virtual uint64_t room() const noexcept = 0;
  virtual uint64_t RoomOf(uint64_t size) const noexcept = 0;
  virtual Generation latest() const noexcept = 0;
  // Whether some shard has leavers, or a plan to make that may leave some.
  virtual bool unsettled() const noexcept = 0;

  virtual Generation Begin() noexcept = 0;
  virtual void Keep(const Member& member) noexcept = 0;
  virtual void RetireBefore(Generation generation) noexcept = 0;
  // A record whose key has left the set, or null. Until it is Removed it is the next victim.
  virtual Record* NextLeaver() noexcept = 0;
  // The host grows the policy first, as for an Insert. `resident` is the key's record, if any.
  virtual void Enrol(const Member& member, Record* resident) noexcept = 0;

  // Makes the next set if a period has ended, and returns whether it did. Puts do so too.
  virtual bool PlanIfDue() noexcept = 0;

  // What awaits a put for this key, whose record would have no less than `least_size`.
  virtual Welcome WelcomeFor(uint64_t hash, uint64_t least_size) noexcept = 0;

 protected:
  ~WorkingSet() = default;
};

// Takes each key that still fits, from the best down. A copy goes on from the same place.
class Selection {
 public:
  Selection(const WorkingSet& set, Generation generation)
      : set_(&set), generation_(generation), room_(set.room()) {}

  Generation generation() const { return generation_; }

  // `size` is what the key's record is expected to have.
  std::optional<Member> Take(uint64_t hash, uint64_t size) {
    const uint64_t room = set_->RoomOf(size);
    if (room > room_ - taken_) return std::nullopt;
    taken_ += room;
    return Member{generation_, hash, room, taken_};
  }

 private:
  const WorkingSet* set_;
  Generation generation_;
  uint64_t room_;
  uint64_t taken_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_POLICY_WORKING_SET_H_
