#include "engine/engine.h"

#include <algorithm>
#include <bit>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>

#include "engine/fleet/redis/redis_fleet.h"
#include "engine/fleet/ring/ring_fleet.h"
#include "engine/fork.h"
#include "engine/ops/scan.h"
#include "engine/ops/upkeep.h"
#include "engine/ops/working_set.h"
#include "engine/support/fleet_settings.h"
#include "engine/support/settings.h"
#include "policy/table.h"

namespace pannier {
namespace {

// By default a shard has at least this much of the budget, so that its fixed memory is negligible
// and its policy has entries to choose among. The number does not depend on the machine, so neither
// do a cache's results.
constexpr uint64_t kBudgetForEachShard = 512 << 10;
constexpr uint64_t kMostDefaultShards = 64;

// `adaptive` sizes its batches for this many threads. With more, its clock is a little coarser.
constexpr size_t kUsualWriters = 4;

uint32_t DefaultShards(uint64_t budget) {
  return std::bit_floor(std::clamp<uint64_t>(budget / kBudgetForEachShard, 1, kMostDefaultShards));
}

// A hook or a deleter may close the cache meanwhile.
void MaintainWhileHeld(Core& engine) {
  engine.Hold();
  Maintain(engine);
  engine.DropHold();
}

std::unique_ptr<Fleet> MakeFleet(Core& core, std::string_view address) {
  if (address.empty()) return nullptr;
  if (const auto snapshot = core.options.policy_settings.find("static.snapshot");
      snapshot != core.options.policy_settings.end() && !snapshot->second.empty()) {
    throw std::invalid_argument(
        "setting 'static.snapshot' cannot be used in a fleet, which may have erased its values");
  }
  const std::optional<std::string_view> path = RingPath(address);
  return path ? MakeRingFleet(core, *path) : MakeRedisFleet(core, address);
}

}  // namespace

Cache Engine::Open(const Options& options, Hook hook, uint64_t hash_mask) {
  CheckOptions(options);
  Options resolved = options;
  resolved.fleet.address = WithoutPasswords(options.fleet.address);
  if (resolved.shards == 0) resolved.shards = DefaultShards(resolved.budget);
  CheckBudget(resolved.budget, 0, resolved);

  Foundation foundation = {.options = resolved,
                           .clock = std::make_unique<Clock>(resolved.clock == ClockSource::kManual),
                           .shards = std::vector<Shard>(resolved.shards),
                           .model = nullptr,
                           .policies = {}};
  if (resolved.policy == adaptive::kName) {
    foundation.model =
        std::make_unique<adaptive::Model>(resolved.budget, resolved.shards, kUsualWriters);
  } else {
    foundation.policies = FindPolicy(resolved.policy)
                              .make({.capacity = resolved.budget,
                                     .clock = foundation.clock.get(),
                                     .shards = resolved.shards,
                                     .settings = resolved.policy_settings});
  }

  // From here on, a failure closes the cache as its user would.
  Cache cache(*new Engine(std::move(foundation), std::move(hook), hash_mask));
  Engine& engine = Of(cache);
  engine.fleet = MakeFleet(engine, options.fleet.address);
  engine.peers = engine.fleet.get();
  GuardAgainstFork(engine, engine.fleet.get());
  OpenWorkingSet(engine);
  engine.maintainer.Start();
  if (!options.trace.path.empty()) engine.StartTrace(options.trace);
  if (engine.fleet != nullptr) engine.fleet->Open();
  return cache;
}

Engine::Engine(Foundation foundation, Hook hook, uint64_t hash_mask)
    : Core(foundation, std::move(hook), hash_mask, [this] { MaintainWhileHeld(*this); }) {
  own_bytes = host::Charge({sizeof(Engine), Extent::kLineAligned}) + host::Charge({sizeof(Clock)}) +
              host::Charge({shards.size() * sizeof(Shard), Extent::kLineAligned});
  if (model != nullptr) own_bytes += host::Charge({model->bytes(), Extent::kLineAligned});
  thread_allowance = ThreadAllowance(memory);
  uint64_t fixed_bytes =
      own_bytes + thread_allowance + memory.allocator.FixedCharge() + memory.tags.FixedCharge();
  for (size_t i = 0; i < shards.size(); ++i) {
    fixed_bytes +=
        model != nullptr
            ? shards[i].Attach(context, *model, options.budget / shards.size(), memory.tables)
            : shards[i].Attach(context, std::move(foundation.policies[i]), memory.tables);
  }
  memory.budget.MarkPermanent(fixed_bytes);
  CheckBudget(options.budget, fixed_bytes, options);
  WriteAlone(*this, [&](WriteContext& writer) {
    writer.Afford(fixed_bytes);
    writer.Spend(fixed_bytes);
    writer.ReturnAllCredit();
  });
}

Engine::~Engine() { StopGuardingAgainstFork(*this); }

void Engine::Close() noexcept {
  maintainer.Stop();
  observer.Silence();
  if (fleet != nullptr) fleet->Close();
  observer.AwaitOtherThreadsVisits();
  observer.recorder().Stop();
  // Nothing is stored from here on: not by a deleter, nor by a load or reservation that lingers.
  // The writes that began before have ended once every state has been locked.
  closed.store(true);
  DrainThreads(*this);
  Clear(*this);
  DropHold();
}

void Engine::StartTrace(const TraceOptions& trace) {
  if (trace.path.empty()) throw std::invalid_argument("setting 'trace': a trace needs a file");
  CheckOptions({.trace = trace});
  observer.recorder().Start(trace, clock,
                            {.key_space = hasher(kKeySpaceProbe).hash,
                             .budget = memory.budget.total(),
                             .ttl = ToNanos(options.ttl),
                             .idle = ToNanos(options.idle),
                             .policy = options.policy});
}

}  // namespace pannier
