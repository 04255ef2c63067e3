// When the model lets a cache refuse and evict. It knows sizes exactly and overheads only within
// bounds, so where the budget is all but used up it allows either answer.

#include <algorithm>
#include <cmath>

#include "engine/alloc/size_classes.h"
#include "model/reference.h"

namespace pannier::model {
namespace {

// Bounds on what an entry and a tag take beyond their own bytes and the allocator's rounding,
constexpr uint64_t kMostOverhead = 256;
// and on what one put adds to the index, the timers and the policy.
constexpr uint64_t kMostGrowth = 12 << 10;

// Promise 6: the first eviction comes when the cache is at least 95% full.
constexpr uint64_t kSparesInBudget = 20;

// A cache with no entries may still hold this much for each shard, and this part of its budget as
// history.
constexpr uint64_t kMostResidue = 4 << 10;
constexpr uint64_t kHistoriesInBudget = 10;

// Promise 7: a budget that is accepted has room for this much.
constexpr uint64_t kAlwaysFits = 1 << 10;

constexpr uint64_t kLeastBudgetThatMovesEntries = 32 << 20;
constexpr uint64_t kLeastBudgetThatRepacks = 1 << 20;

uint64_t MostHeld(const Item& item) {
  const uint64_t bytes = item.key.size() + item.stored_size;
  uint64_t most = bytes + bytes / 4 + kMostOverhead;
  for (const std::string& tag : item.tags) most += 2 * tag.size() + kMostOverhead;
  return most;
}

}  // namespace

uint64_t Reference::MostCharged(const Item& item) { return MostHeld(item) + kMostGrowth; }

bool Reference::MovesEntries() const { return options_.budget >= kLeastBudgetThatMovesEntries; }

bool Reference::MayHaveMovedEntries() const {
  return MovesEntries() || (budget_was_lowered_ && options_.budget >= kLeastBudgetThatRepacks);
}

bool Reference::HasRoomFor(uint64_t bytes) const {
  const uint64_t for_moving = MayHaveMovedEntries() ? 2 * kLargestSlot : 0;
  return most_bytes_ + bytes + for_moving <= budget() - budget() / kSparesInBudget;
}

// What evicting everything would surely free.
uint64_t Reference::SureRoom() const {
  const uint64_t kept =
      empty_bytes_ + options_.shards * kMostResidue + budget() / kHistoriesInBudget;
  return budget() - std::min(budget(), kept);
}

bool Reference::MayPinsDeny(uint64_t bytes) const {
  uint64_t pinned = 0;
  for (const std::weak_ptr<Item>& outsider : outsiders_) {
    if (const ItemPtr item = outsider.lock()) pinned += MostHeld(*item);
  }
  for (const auto& [key, item] : residents_) pinned += item.use_count() > 1 ? MostHeld(*item) : 0;
  return pinned != 0 && pinned + bytes > SureRoom();
}

void Reference::CheckPinnedBytes(uint64_t pinned_bytes) {
  std::erase_if(outsiders_, [](const std::weak_ptr<Item>& item) { return item.expired(); });
  uint64_t least = 0;
  uint64_t most = 0;
  for (const std::weak_ptr<Item>& outsider : outsiders_) {
    const ItemPtr item = outsider.lock();
    least += sizeof(uint64_t) + item->key.size() + item->stored_size;
    most += MostHeld(*item);
  }
  journal_.ReachIf(least != 0, "pinned after leaving");
  // Each pin may be on a copy that a move has left behind.
  for (const auto& [key, item] : residents_) {
    if (MayHaveMovedEntries()) most += (item.use_count() - 1) * MostHeld(*item);
  }
  Require(pinned_bytes >= least, "what is pinned stays charged");
  Require(pinned_bytes <= most || (MayHaveMovedEntries() && least != 0),
          "nothing is charged as pinned once it has been released");
}

void Reference::JudgeEviction(const Licence& licence) const {
  Require(licence.evicts, "only a call that needs room evicts");
  if (scenario_.own_rules) return;
  Require(!HasRoomFor(0), "nothing is evicted while there is room");
  for (const auto& [key, item] : residents_) {
    Require(now_ < After(item->expiry(), stale_window()), "expired entries give way first");
  }
}

bool Reference::Holds(const Write& write) const {
  if (write.load != nullptr) return LoadOf(write.item->key).get() == write.load;
  const ItemPtr old = Find(write.item->key);
  if (write.if_absent && old != nullptr) return false;
  return !write.if_value ||
         (old != nullptr && old->object == nullptr && old->bytes == *write.if_value);
}

std::set<Status> Reference::FaultsOf(const Item& item) const {
  const auto too_long = [](const std::string& tag) { return tag.size() > kMaxTagSize; };
  std::set<Status> faults;
  if (item.key.size() > kMaxKeySize) faults.insert(Status::kKeyTooLarge);
  if (options_.max_value_size != 0 && item.size > options_.max_value_size) {
    faults.insert(Status::kValueTooLarge);
  }
  if (!std::isfinite(item.cost) || item.cost < 0) faults.insert(Status::kBadCost);
  if (item.tags.size() > kMaxTags || std::ranges::any_of(item.tags, too_long)) {
    faults.insert(Status::kBadTags);
  }
  if (item.lifetime <= 0) faults.insert(Status::kExpired);
  return faults;
}

// For want of room. `own_pin` is what the call itself keeps pinned.
bool Reference::MayRefuse(const Item& item, Status status, uint64_t own_pin) const {
  const uint64_t charge = MostCharged(item) + own_pin;
  if (status == Status::kValueTooLarge) {
    return MostHeld(item) > kAlwaysFits && MostCharged(item) > SureRoom();
  }
  if (status == Status::kPinned)
    return MayPinsDeny(charge) || (own_pin != 0 && charge > SureRoom());
  return status == Status::kNotAdmitted && (scenario_.own_rules || item.size > budget() / 2);
}

Status Reference::Judge(const Write& write, std::optional<Status> returned) {
  if (cache_ == nullptr) {
    Require(returned != Status::kOk, "a closed cache stores nothing");
    return *returned;
  }
  const Item& item = *write.item;
  const std::set<Status> faults = FaultsOf(item);
  const bool held = Holds(write);
  const uint64_t own_pin = write.if_value && held ? MostHeld(*Find(item.key)) : 0;
  const bool doomed = write.load != nullptr && item.HasAnyOf(write.load->erased_tags);
  const Effects effects =
      Settle({.offered = {{item.key, write.item}},
              .overwrites = write.load == nullptr,
              .evicts = (held && faults.empty()) || MovesEntries() || scenario_.own_rules});

  Require(effects.stored.size() + effects.refusals.size() <= 1, "a put has one outcome");
  const bool reserved = write.stage == Write::Stage::kReserve && returned == Status::kOk;
  Status status = reserved || !effects.stored.empty() ? Status::kOk : Status::kConflict;
  if (!effects.refusals.empty()) status = effects.refusals.front();
  Require(returned.value_or(status) == status, "the hook is told what a put returns");
  journal_.Reach(Describe(status));

  // Making room may evict the very value that a condition is about.
  const bool lost_old = effects.evicted.contains(item.key);
  if (status == Status::kConflict) {
    Require(!held || doomed || (write.if_value && lost_old), "a put whose condition holds happens");
    Require(effects.erased == 0, "a conflict leaves the old value");
    return status;
  }
  // A reservation's condition counts at its commit.
  Require(held || (write.if_absent && !write.if_value && (lost_old || reserved)),
          "a put whose condition fails does not happen");
  if (status != Status::kOk) {
    Require(faults.contains(status) || MayRefuse(item, status, own_pin), "a refusal has its cause");
    return status;
  }
  Require(faults.empty(), "a bad put is refused");
  Require(!doomed, "erasing a tag wins over a load");
  if (reserved) {
    Require(effects.stored.empty() && effects.erased == 0, "a reservation leaves the old value");
    outsiders_.push_back(write.item);
  } else {
    Require(item.tag_erased || Find(item.key) == write.item, "an accepted put is visible at once");
  }
  return status;
}

}  // namespace pannier::model
