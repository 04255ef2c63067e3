#include "engine/engine.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <new>
#include <stdexcept>
#include <string>
#include <utility>

#include "base/units.h"
#include "engine/settings.h"
#include "policy/table.h"

namespace pannier {
namespace {

// By default a shard has at least this much of the budget, so that its fixed memory is negligible
// and its policy has entries to choose among. The number does not depend on the machine, so neither
// do a cache's results.
constexpr uint64_t kBudgetForEachShard = 512 << 10;
constexpr uint64_t kMostDefaultShards = 64;

// Lanes are paid for in advance up to this part of the budget, within these numbers of them.
constexpr uint64_t kAllowancesInBudget = 512;
constexpr uint64_t kLeastPrepaidLanes = 2;
constexpr uint64_t kMostPrepaidLanes = 64;

// Threads share the common lane once lanes take this part of the budget.
constexpr uint64_t kLaneLimitsInBudget = 16;

// Sizes are added to the budget in a few places, and must not wrap around.
constexpr uint64_t kMaxBudget = uint64_t{1} << 62;

uint32_t DefaultShards(uint64_t budget) {
  return std::bit_floor(std::clamp<uint64_t>(budget / kBudgetForEachShard, 1, kMostDefaultShards));
}

void CheckBudget(const Options& options, uint64_t fixed_bytes) {
  if (options.budget == 0) {
    throw std::invalid_argument("setting 'budget' is required and cannot be 0; try budget=64MiB");
  }
  if (options.budget > kMaxBudget) {
    throw std::invalid_argument("setting 'budget': the most is " + FormatSize(kMaxBudget));
  }
  if (options.budget / 2 < fixed_bytes) {
    throw std::invalid_argument("setting 'budget': " + FormatSize(options.budget) +
                                " is too small; with policy=" + options.policy +
                                " shards=" + std::to_string(options.shards) +
                                " an empty cache takes " + std::to_string(fixed_bytes) +
                                " bytes, and the budget must be at least twice that");
  }
}

Status CheckPut(std::string_view key, std::string_view value, double cost, const Budget& budget) {
  if (key.size() > kMaxKeySize) return Status::kKeyTooLarge;
  if (value.size() > std::min(kMaxValueSize, budget.ceiling())) return Status::kValueTooLarge;
  return std::isfinite(cost) && cost >= 0 ? Status::kOk : Status::kBadCost;
}

}  // namespace

Cache Engine::Open(const Options& options, uint64_t hash_mask) {
  CheckOptions(options);
  Options resolved = options;
  if (resolved.shards == 0) resolved.shards = DefaultShards(resolved.budget);
  CheckBudget(resolved, 0);

  std::vector<Shard> shards(resolved.shards);
  PolicyConfig config = {
      .capacity = resolved.budget, .samplers = {}, .settings = resolved.policy_settings};
  for (Shard& shard : shards) config.samplers.push_back(&shard.sampler());
  Policies policies = FindPolicy(resolved.policy).make(config);
  return Cache(*new Engine(std::move(resolved), std::move(shards), std::move(policies), hash_mask));
}

Engine::Engine(Options options, std::vector<Shard> shards, Policies policies, uint64_t hash_mask)
    : shards_(std::move(shards)),
      concurrent_hits_(policies.front()->traits().concurrent_hits),
      memory_(options.budget, shards_.size(),
              {policies.front()->traits().state_size, options.objective != Objective::kCost}),
      hasher_(options.seed, hash_mask, memory_.layout),
      evictor_(memory_, shards_),
      options_(std::move(options)) {
  const uint64_t lane_charge = memory_.lanes.ChargeToAdd();
  lane_allowance_ = std::clamp(options_.budget / kAllowancesInBudget,
                               kLeastPrepaidLanes * lane_charge, kMostPrepaidLanes * lane_charge);
  uint64_t fixed_bytes = FixedCharge() + lane_allowance_;
  for (size_t i = 0; i < shards_.size(); ++i) {
    fixed_bytes += policies[i]->footprint().held;
    shards_[i].Attach(std::move(policies[i]), memory_.layout, hasher_);
  }
  CheckBudget(options_, fixed_bytes);
  Writer writer(memory_, memory_.lanes.common());
  writer.Afford(fixed_bytes);
  writer.Spend(fixed_bytes);
  writer.Drain();
  memory_.budget.MarkPermanent(fixed_bytes);
}

void Engine::Close() noexcept {
  {
    const Lanes::AllLocked all(memory_.lanes);
    for (Shard& shard : shards_) {
      Writer writer(memory_, memory_.lanes.common());
      shard.Clear(clock_.Now(writer.lane()), writer);
    }
    DrainLanes(all);
  }
  if (memory_.reclaimer.Close()) delete this;
}

void Engine::FreeOrphan(Entry& entry) noexcept {
  if (memory_.reclaimer.FreeOrphan(entry)) delete this;
}

Status Engine::Put(std::string_view key, std::string_view value,
                   const PutOptions& options) noexcept {
  const HashedKey hashed = hasher_(key);
  const double cost = options.cost.value_or(1);
  Status status = CheckPut(key, value, cost, memory_.budget);
  if (status == Status::kOk) {
    const Entry header(key.size(), value.size(), MissCost(options_.objective, value.size(), cost));
    Arrival arrival = {.key = hashed, .header = header};
    status =
        Write([&](Writer& writer) { return TryPut(arrival, value, NarrowCost(cost), writer); });
    if (status == Status::kPinned || status == Status::kValueTooLarge) [[unlikely]] {
      // The room may lie with other threads. With all of them stopped, the answer is certain.
      Lane& lane = CurrentLane();
      const Lanes::AllLocked all(memory_.lanes);
      DrainLanes(all);
      Writer writer(memory_, lane);
      status = TryPut(arrival, value, NarrowCost(cost), writer);
    }
  }
  if (status != Status::kOk) [[unlikely]] {
    Write([&](Writer& writer) {
      ShardOf(hashed.hash).Refuse(hashed, clock_.Now(writer.lane()), writer);
    });
  }
  return status;
}

Status Engine::TryPut(Arrival& arrival, std::string_view value, float stated_cost,
                      Writer& writer) try {
  arrival.now = clock_.Tick(writer.lane());
  const Extent extent = memory_.layout.ExtentOf(arrival.header);
  if (!writer.Afford(writer.Charge(extent))) {
    if (const Status status = MakeRoomFor(arrival, writer); status != Status::kOk) return status;
  }
  Allocation allocation(writer, extent);
  Entry& entry = *memory_.layout.Build(allocation.get(), arrival.key.bytes, value,
                                       arrival.header.cost(), stated_cost);
  Shard& shard = ShardOf(arrival.key.hash);
  for (;;) {
    const Shard::Outcome outcome = shard.Store(entry, arrival, writer);
    if (outcome == Shard::Outcome::kStored) break;
    if (outcome == Shard::Outcome::kRefused) return Status::kNotAdmitted;
    if (outcome == Shard::Outcome::kEvictFirst) {
      writer.ReclaimIfDue();
      // With nobody to evict, another thread has just made the room.
      evictor_.EvictOne(entry, arrival.now, writer);
    } else if (const Status status = MakeRoomFor(arrival, writer); status != Status::kOk) {
      return status;
    }
  }
  allocation.Take();
  evictor_.NoteStored(shard, arrival.header.size(), writer.lane());
  return Status::kOk;
} catch (const std::bad_alloc&) {
  return Status::kOutOfMemory;
}

// Gets what the writer has just failed to afford, from the cheapest source first.
Status Engine::MakeRoomFor(Arrival& arrival, Writer& writer) {
  const uint64_t bytes = writer.unaffordable();
  if (bytes > memory_.budget.ceiling()) return Status::kValueTooLarge;
  writer.Reclaim();
  if (writer.Afford(bytes)) return Status::kOk;
  // The old value's room comes before anybody else's, and a put that will be refused evicts nobody.
  if (ShardOf(arrival.key.hash).Vacate(arrival, writer) == Admission::kRefuse) {
    return Status::kNotAdmitted;
  }
  return evictor_.MakeRoom(bytes, &arrival.header, arrival.now, writer);
}

bool Engine::Contains(std::string_view key) noexcept {
  const HashedKey hashed = hasher_(key);
  return Read([&](Lane& lane) {
    const Lookup lookup(lane, hashed.hash);
    return ShardOf(hashed.hash).Find(hashed, memory_.layout) != nullptr;
  });
}

bool Engine::Erase(std::string_view key) noexcept {
  const HashedKey hashed = hasher_(key);
  return Write([&](Writer& writer) {
    return ShardOf(hashed.hash).Erase(hashed, clock_.Now(writer.lane()), writer);
  });
}

void Engine::Clear() noexcept {
  for (Shard& shard : shards_) {
    Write([&](Writer& writer) { shard.Clear(clock_.Now(writer.lane()), writer); });
  }
}

Stats Engine::GetStats() noexcept {
  const Lanes::AllLocked all(memory_.lanes);
  DrainLanes(all);
  Stats stats;
  for (const Lane& lane : memory_.lanes) {
    stats.hits += lane.hits.load();
    stats.misses += lane.misses.load();
    stats.hit_bytes += lane.hit_bytes.load();
    stats.cost_saved += lane.cost_saved.load();
  }
  for (Shard& shard : shards_) shard.AddTo(stats);
  stats.budget = memory_.budget.total();
  stats.bytes = stats.budget - memory_.budget.pool();
  // An orphan that is being freed has left `bytes` a moment before it leaves the orphans' count.
  const uint64_t rest = stats.bytes - stats.key_bytes - stats.value_bytes;
  stats.pinned_bytes = std::min(memory_.reclaimer.orphan_bytes(), rest);
  stats.overhead_bytes = rest - stats.pinned_bytes;
  return stats;
}

void Engine::Audit() {
  const Lanes::AllLocked all(memory_.lanes);
  DrainLanes(all);
  uint64_t recount =
      FixedCharge() + lane_allowance_ + memory_.lanes.Charged() + memory_.reclaimer.orphan_bytes();
  for (Shard& shard : shards_) recount += shard.Audit(memory_.allocator);
  const uint64_t charged = memory_.budget.total() - memory_.budget.pool();
  if (charged != recount || charged > memory_.budget.total()) {
    throw std::logic_error(std::to_string(charged) + " bytes are charged, and a recount finds " +
                           std::to_string(recount));
  }
}

void Engine::WhileLocked(const std::function<void()>& call) ABSL_NO_THREAD_SAFETY_ANALYSIS {
  const Lanes::AllLocked all(memory_.lanes);
  for (Shard& shard : shards_) shard.mutex().Lock();
  call();
  for (Shard& shard : shards_) shard.mutex().Unlock();
}

Lane& Engine::AddLane() {
  Lanes& lanes = memory_.lanes;
  if (ClaimThreadNumber() == kNoThreadNumber) return lanes.common();
  // An earlier thread with the same number may have left one.
  if (Lane* const lane = lanes.Own()) return *lane;

  const uint64_t most_lanes = options_.budget / kLaneLimitsInBudget / sizeof(Lane);
  if (lanes.size() >= std::max(most_lanes, kLeastPrepaidLanes)) return lanes.common();
  const MutexLock lock(lanes.common().mutex);
  Writer writer(memory_, lanes.common());
  const uint64_t charge = lanes.ChargeToAdd();
  const uint64_t prepaid = std::min(charge, lane_allowance_);
  if (evictor_.MakeRoom(charge - prepaid, nullptr, clock_.Now(writer.lane()), writer) !=
      Status::kOk) {
    return lanes.common();
  }
  try {
    lanes.Add();
  } catch (const std::bad_alloc&) {
    return lanes.common();
  }
  lane_allowance_ -= prepaid;
  writer.Spend(charge - prepaid);
  writer.Drain();
  memory_.budget.MarkPermanent(charge - prepaid);
  memory_.budget.ShareAmong(lanes.size());
  clock_.ShareAmong(lanes.size());
  return *lanes.Own();
}

void Engine::DrainLanes(const Lanes::AllLocked& /*proof*/) {
  for (Lane& lane : memory_.lanes) Writer(memory_, lane).Drain();
}

uint64_t Engine::FixedCharge() const {
  return memory_.allocator.Charge({sizeof(Engine), true}) +
         memory_.allocator.Charge({shards_.size() * sizeof(Shard), true});
}

}  // namespace pannier
