#include "policy/checking_host.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <new>
#include <stdexcept>
#include <string>
#include <utility>

#include "pannier/options.h"
#include "policy/table.h"

namespace pannier {
namespace {

constexpr size_t kMostStateBytes = 128;
constexpr std::byte kUnwritten{0xa5};

// For each shard, the rounding of the policy objects themselves, which a footprint may leave out.
constexpr int64_t kUncountedBytes = 256;
// What one Grow may ask for, beyond a small part of what the shard's policy holds.
constexpr size_t kSmallStep = 16 << 10;

void Require(bool holds, const char* rule) {
  if (!holds) throw std::logic_error(std::string("the policy breaks the rule that ") + rule);
}

}  // namespace

struct CheckingHost::Slot {
  Slot(uint64_t its_key, uint64_t size, float cost) : key(its_key), record(size, 0, cost) {
    std::ranges::fill(state, kUnwritten);
  }

  bool UnwrittenFrom(size_t offset) const {
    return state[offset] == kUnwritten &&
           std::memcmp(&state[offset], &state[offset + 1], sizeof state - offset - 1) == 0;
  }

  uint64_t key;
  Record record;
  std::byte state[2 * kMostStateBytes];
};

template <typename Function>
auto CheckingHost::Call(Function function) {
  const size_t before = meter_.allocations;
  if constexpr (std::is_void_v<decltype(function())>) {
    meter_.Run(function);
    Require(meter_.allocations == before, "only Grow allocates");
  } else {
    const auto result = meter_.Run(function);
    Require(meter_.allocations == before, "only Grow allocates");
    return result;
  }
}

CheckingHost::CheckingHost(std::string_view settings) {
  const Options options = Options::Parse(settings);
  capacity_ = options.budget;
  shards_ = std::vector<Shard>(std::max<size_t>(options.shards, 1));
  const PolicyConfig config = {.capacity = capacity_,
                               .clock = &clock_,
                               .shards = shards_.size(),
                               .settings = options.policy_settings};
  meter_.Run([&] {
    Policies policies = FindPolicy(options.policy).make(config);
    Require(policies.size() == shards_.size(), "each shard has an object");
    for (size_t i = 0; i < shards_.size(); ++i) shards_[i].policy = std::move(policies[i]);
  });
  traits_ = shards_.front().policy->traits();
  Require(traits_.state_size <= kMostStateBytes, "its state is small");
  CheckFootprint();
}

// As when a cache closes, the records go first and the policy is not told.
CheckingHost::~CheckingHost() = default;

bool CheckingHost::Request(uint64_t key, uint64_t size, float cost) {
  const auto found = slots_.find(key);
  if (found == slots_.end()) {
    Put(key, size, cost);
    return false;
  }
  ++now_;
  Hit(*found->second);
  return true;
}

bool CheckingHost::Put(uint64_t key, uint64_t size, float cost, uint32_t uses) {
  ++now_;
  Policy& policy = *ShardOf(key).policy;
  Grow(policy);
  CarriedState carried = uses == 0 ? 0 : policy.CarriedStateFor(uses);
  if (Contains(key)) carried = Remove(key, Removal::kReplaced);
  Require(policy.footprint().wanted == 0, "removing the old record leaves it grown");
  if (size > capacity_) return false;

  auto slot = std::make_unique<Slot>(key, size, cost);
  const bool admitted = MakeRoom(*slot);
  Require(slot->UnwrittenFrom(0), "an incoming record has no state");
  if (admitted) {
    Insert(std::move(slot), carried);
  } else {
    Call([&] { policy.Refuse(slot->record, AccessTo(key)); });
  }
  CheckFootprint();
  return admitted;
}

void CheckingHost::Erase(uint64_t key) {
  if (Contains(key)) Remove(key, Removal::kErased);
  CheckFootprint();
}

void CheckingHost::Resize(uint64_t capacity) {
  capacity_ = capacity;
  for (Shard& shard : shards_) Call([&] { shard.policy->Resize(capacity); });
  while (bytes_ > capacity_) Evict(nullptr);
  CheckFootprint();
}

Rank CheckingHost::RankOf(uint64_t key) {
  Record& record = slots_.at(key)->record;
  const Rank rank = Call([&] { return ShardOf(key).policy->RankOf(record, Now()); });
  Require(std::isfinite(rank.worth), "a rank's worth is finite");
  Require(rank.uses >= 1, "a record has been used");
  return rank;
}

Gauges CheckingHost::gauges() const {
  Gauges gauges;
  for (const Shard& shard : shards_) shard.policy->AddGauges(gauges);
  for (const auto& [name, figure] : gauges) {
    Require(name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string::npos,
            "gauges are named in snake case");
    Require(std::isfinite(figure), "gauges are finite");
  }
  return gauges;
}

std::vector<uint64_t> CheckingHost::Keys() const {
  std::vector<uint64_t> keys;
  keys.reserve(slots_.size());
  for (const auto& [key, slot] : slots_) keys.push_back(key);
  std::ranges::sort(keys);
  return keys;
}

size_t CheckingHost::held() const {
  size_t held = 0;
  for (const Shard& shard : shards_) held += shard.policy->footprint().held;
  return held;
}

uint64_t CheckingHost::Now() { return now_ - random_.Below(std::min(now_, most_lag_) + 1); }

void CheckingHost::Hit(Slot& slot) {
  Call([&] { ShardOf(slot.key).policy->Hit(slot.record, AccessTo(slot.key)); });
}

bool CheckingHost::MakeRoom(Slot& incoming) {
  Policy& policy = *ShardOf(incoming.key).policy;
  for (bool evicted = false;; evicted = true) {
    Grow(policy);
    const Admission admission =
        Call([&] { return policy.Admit(incoming.record, AccessTo(incoming.key)); });
    Require(policy.footprint().wanted == 0, "Admit leaves it grown");
    Require(admission != Admission::kRefuse || !evicted, "a put that it refuses evicts nobody");
    if (admission == Admission::kRefuse) return false;
    if (admission == Admission::kAdmit && bytes_ + incoming.record.size() <= capacity_) return true;
    Evict(&incoming.record);
  }
}

void CheckingHost::Insert(std::unique_ptr<Slot> slot, CarriedState carried) {
  Shard& shard = ShardOf(slot->key);
  Call([&] { shard.policy->Insert(slot->record, AccessTo(slot->key), carried); });
  Require(slot->UnwrittenFrom(traits_.state_size), "its state stays within state_size");
  bytes_ += slot->record.size();
  by_record_[&slot->record] = slot.get();
  const uint64_t key = slot->key;
  slots_[key] = std::move(slot);
}

CarriedState CheckingHost::Remove(uint64_t key, Removal cause) {
  std::unique_ptr<Slot> slot = std::move(slots_.extract(key).mapped());
  Shard& shard = ShardOf(key);
  const CarriedState carried =
      Call([&] { return shard.policy->Remove(slot->record, AccessTo(key), cause); });
  // A reader may have found the entry just before.
  if (traits_.concurrent_hits && most_lag_ != 0) Hit(*slot);
  Require(slot->UnwrittenFrom(traits_.state_size), "its state stays within state_size");
  bytes_ -= slot->record.size();
  by_record_.erase(&slot->record);
  if (cause == Removal::kReplaced) shard.replaced = std::move(slot);
  return carried;
}

void CheckingHost::Evict(const Record* incoming) {
  Require(!slots_.empty(), "an empty cache has room");
  Victim lowest;
  for (Shard& shard : shards_) {
    const Victim victim = Call([&] { return shard.policy->NextVictim(incoming, Now()); });
    if (victim.record == nullptr) continue;
    const auto found = by_record_.find(victim.record);
    Require(found != by_record_.end(), "a victim is resident");
    Require(&ShardOf(found->second->key) == &shard, "a victim is of the shard that names it");
    Require(!std::isnan(victim.worth), "a victim's worth is a number");
    if (lowest.record == nullptr || victim.worth < lowest.worth) lowest = victim;
  }
  Require(lowest.record != nullptr, "some shard names a victim");
  evicted_.push_back(by_record_.at(lowest.record)->key);
  Remove(evicted_.back(), Removal::kEvicted);
}

// Now and then, one of a step's first allocations fails.
void CheckingHost::Grow(Policy& policy) {
  for (Footprint before = policy.footprint(); before.wanted != 0; before = policy.footprint()) {
    Require(before.wanted <= kSmallStep + (before.held / 8), "it grows in small steps");
    meter_.failing = meter_.allocations + random_.Below(16);
    try {
      meter_.Run([&] { policy.Grow(kHeapMemory); });
      Require(policy.footprint().held <= before.held + before.wanted, "Grow takes what it wanted");
    } catch (const std::bad_alloc&) {
      const Footprint after = policy.footprint();
      Require(after.held == before.held && after.wanted == before.wanted,
              "a Grow that fails changes nothing");
    }
    meter_.failing = SIZE_MAX;
  }
}

void CheckingHost::CheckFootprint() const {
  const int64_t slack = kUncountedBytes * static_cast<int64_t>(shards_.size());
  // An allocator may hand out a little more than was asked for, rather than split a free block.
  Require(meter_.bytes - (meter_.bytes / 16) <= static_cast<int64_t>(held()) + slack,
          "its footprint covers what it has allocated");
}

}  // namespace pannier
