#include "engine/engine.h"

#include <algorithm>
#include <bit>
#include <new>
#include <stdexcept>
#include <string>
#include <utility>

#include "base/units.h"
#include "engine/fork.h"
#include "engine/ops/scan.h"
#include "engine/ops/upkeep.h"
#include "engine/support/settings.h"
#include "policy/table.h"

namespace pannier {
namespace {

// By default a shard has at least this much of the budget, so that its fixed memory is negligible
// and its policy has entries to choose among. The number does not depend on the machine, so neither
// do a cache's results.
constexpr uint64_t kBudgetForEachShard = 512 << 10;
constexpr uint64_t kMostDefaultShards = 64;

// ThreadStates are paid for in advance up to this part of the budget, within these numbers of them.
constexpr uint64_t kAllowancesInBudget = 512;
constexpr uint64_t kLeastPrepaidThreads = 2;
constexpr uint64_t kMostPrepaidThreads = 64;

// Threads share the common thread once threads take this part of the budget.
constexpr uint64_t kThreadLimitsInBudget = 16;

// Sizes are added to the budget in a few places, and must not wrap around.
constexpr uint64_t kMaxBudget = uint64_t{1} << 62;

uint32_t DefaultShards(uint64_t budget) {
  return std::bit_floor(std::clamp<uint64_t>(budget / kBudgetForEachShard, 1, kMostDefaultShards));
}

void CheckBudget(uint64_t budget, uint64_t fixed_bytes, const Options& options) {
  if (budget == 0) {
    throw std::invalid_argument("setting 'budget' is required and cannot be 0; try budget=64MiB");
  }
  if (budget > kMaxBudget) {
    throw std::invalid_argument("setting 'budget': the most is " + FormatSize(kMaxBudget));
  }
  if (budget / 2 < fixed_bytes) {
    throw std::invalid_argument(
        "setting 'budget': " + FormatSize(budget) + " is too small; with policy=" + options.policy +
        " shards=" + std::to_string(options.shards) + " an empty cache takes " +
        std::to_string(fixed_bytes) + " bytes, and the budget must be at least twice that");
  }
}

// A hook or a deleter may close the cache meanwhile.
void MaintainWhileHeld(Engine& engine) {
  engine.Hold();
  Maintain(engine);
  engine.DropHold();
}

}  // namespace

Cache Engine::Open(const Options& options, Hook hook, uint64_t hash_mask) {
  CheckOptions(options);
  Options resolved = options;
  if (resolved.shards == 0) resolved.shards = DefaultShards(resolved.budget);
  pannier::CheckBudget(resolved.budget, 0, resolved);

  auto clock = std::make_unique<Clock>(resolved.clock == ClockSource::kManual);
  std::vector<Shard> shards(resolved.shards);
  PolicyConfig config = {.capacity = resolved.budget,
                         .clock = clock.get(),
                         .samplers = {},
                         .settings = resolved.policy_settings};
  for (Shard& shard : shards) config.samplers.push_back(&shard.sampler());
  Policies policies = FindPolicy(resolved.policy).make(config);
  Foundation foundation = {std::move(resolved), std::move(clock), std::move(shards),
                           std::move(policies)};

  // From here on, a failure closes the cache as its user would.
  Cache cache(*new Engine(std::move(foundation), std::move(hook), hash_mask));
  Engine& engine = Of(cache);
  GuardAgainstFork(engine);
  engine.working_set_.Open();
  engine.maintainer_.Start();
  if (!options.trace.path.empty()) engine.StartTrace(options.trace);
  return cache;
}

Engine::Engine(Foundation foundation, Hook hook, uint64_t hash_mask)
    : options_(std::move(foundation.options)),
      clock_(std::move(foundation.clock)),
      shards_(std::move(foundation.shards)),
      traits_(foundation.policies.front()->traits()),
      observer_(std::move(hook)),
      freshness_(options_, *clock_),
      memory_(options_.budget, shards_.size(),
              {traits_.state_size, options_.objective != Objective::kCost}),
      hasher_(options_.seed, hash_mask, memory_.layout),
      context_{memory_.layout, hasher_, *clock_, freshness_},
      evictor_(memory_, shards_, context_),
      maintainer_(options_.maintenance, [this] { MaintainWhileHeld(*this); }),
      budget_target_(options_.budget) {
  const uint64_t thread_charge = memory_.threads.ChargeToAdd();
  thread_allowance_ =
      std::clamp(options_.budget / kAllowancesInBudget, kLeastPrepaidThreads * thread_charge,
                 kMostPrepaidThreads * thread_charge);
  uint64_t fixed_bytes = FixedCharge() + memory_.tags.FixedCharge();
  for (size_t i = 0; i < shards_.size(); ++i) {
    // What a policy needs for its first entry it never gives back, so the budget must allow for it.
    Policy& policy = *foundation.policies[i];
    while (policy.footprint().wanted != 0) policy.Grow();
    fixed_bytes += policy.footprint().held;
    shards_[i].Attach(std::move(foundation.policies[i]), context_);
  }
  memory_.budget.MarkPermanent(fixed_bytes);
  CheckBudget(options_.budget);
  WriteAlone([&](WriteContext& writer) {
    writer.Afford(fixed_bytes);
    writer.Spend(fixed_bytes);
    writer.ReturnAllCredit();
  });
}

Engine::~Engine() { StopGuardingAgainstFork(*this); }

void Engine::Close() noexcept {
  maintainer_.Stop();
  observer_.Silence();
  observer_.AwaitOtherThreadsVisits();
  recorder().Stop();
  // Nothing is stored from here on: not by a deleter, nor by a load or reservation that lingers.
  // The writes that began before have ended once every thread has been locked.
  closed_.store(true);
  DrainThreads();
  Clear(*this);
  DropHold();
}

void Engine::CheckBudget(uint64_t budget) const {
  pannier::CheckBudget(budget, memory_.budget.permanent(), options_);
}

uint64_t Engine::FixedCharge() {
  return host::Charge({sizeof(Engine), Extent::kLineAligned}) + host::Charge({sizeof(Clock)}) +
         host::Charge({shards_.size() * sizeof(Shard), Extent::kLineAligned}) +
         memory_.allocator.FixedCharge() + thread_allowance_ + memory_.threads.Charged();
}

void Engine::StartTrace(const TraceOptions& trace) {
  if (trace.path.empty()) throw std::invalid_argument("setting 'trace': a trace needs a file");
  CheckOptions({.trace = trace});
  recorder().Start(trace, *clock_,
                   {.key_space = hasher_(kKeySpaceProbe).hash,
                    .budget = memory_.budget.total(),
                    .ttl = ToNanos(options_.ttl),
                    .idle = ToNanos(options_.idle),
                    .policy = options_.policy});
}

void Engine::LockAll() {
  memory_.threads.LockAll();
  for (Shard& shard : shards_) shard.mutex().Lock();
  memory_.tags.LockAll();
  memory_.allocator.LockAll();
  recorder().LockForFork();
}

void Engine::UnlockAll() {
  recorder().UnlockAfterFork();
  memory_.allocator.UnlockAll();
  memory_.tags.UnlockAll();
  for (Shard& shard : shards_) shard.mutex().Unlock();
  memory_.threads.UnlockAll();
}

bool Engine::HasRoomForThreadState() const {
  const uint64_t most =
      memory_.budget.total() / kThreadLimitsInBudget / memory_.threads.thread_bytes();
  return memory_.threads.size() < std::max(most, kLeastPrepaidThreads) && !closed();
}

ThreadState& Engine::AddThreadState() {
  ThreadStates& threads = memory_.threads;
  if (ClaimThreadNumber() == kNoThreadNumber) return threads.common();
  // An earlier thread with the same number may have left one.
  if (ThreadState* const thread = threads.Own()) return *thread;
  if (!HasRoomForThreadState()) return threads.common();

  DeferredCallbacks callbacks = NewCallbacks();
  const MutexLock lock(threads.common().mutex);
  WriteContext writer(memory_, threads.common(), callbacks);
  const uint64_t charge = threads.ChargeToAdd();
  const uint64_t prepaid = std::min(charge, thread_allowance_);
  // Other threads may have added theirs while this one waited for the lock.
  if (!HasRoomForThreadState() ||
      evictor_.MakeRoom(charge - prepaid, nullptr, Now(writer), writer) != Status::kOk) {
    return threads.common();
  }
  try {
    threads.Add();
  } catch (const std::bad_alloc&) {
    return threads.common();
  }
  thread_allowance_ -= prepaid;
  writer.Spend(charge - prepaid);
  writer.ReturnAllCredit();
  memory_.budget.MarkPermanent(charge - prepaid);
  memory_.budget.ShareAmong(threads.size());
  requests_.ShareAmong(threads.size());
  return *threads.Own();
}

}  // namespace pannier
