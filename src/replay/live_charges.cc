#include "replay/live_charges.h"

#include "engine/memory/budget.h"
#include "pannier/cache.h"
#include "policy/adaptive/model.h"

namespace pannier {
namespace {

// A bucket of 64 bytes has seven slots, and the index is about three quarters full.
constexpr uint64_t kIndexBytesForEachEntry = 13;
// Under `adaptive` the states add to that. The simulation's own array of records is part of its
// policy's footprint, and a live cache has none.
constexpr uint64_t kIndexBytesWithStates = 18 - sizeof(Record*);

bool KeepsStatesInIndex(const Options& options) { return options.policy == adaptive::kName; }

uint8_t PartsOf(const Options& options) {
  if (options.idle.count() != 0) return Entry::kLifetime | Entry::kIdleDeadline;
  return options.ttl.count() != 0 ? Entry::kLifetime : 0;
}

}  // namespace

uint64_t EmptyCacheCharge(Options options) {
  options.trace = {};
  options.maintenance = {};
  options.policy_settings.erase("static.snapshot");
  return Cache(options).GetStats().bytes;
}

LiveCharges::LiveCharges(const Options& options, const Trace& trace, const Policy& policy)
    : trace_(trace),
      policy_(policy),
      empty_cache_(EmptyCacheCharge(options)),
      empty_policy_(policy.footprint().held),
      room_(options.budget - empty_cache_),
      parts_(PartsOf(options)),
      index_bytes_(KeepsStatesInIndex(options) ? kIndexBytesWithStates : kIndexBytesForEachEntry),
      layout_(KeepsStatesInIndex(options) ? 0 : policy.traits().state_size,
              /*separate_cost=*/options.objective != Objective::kCost),
      allocator_(options.budget) {}

uint64_t LiveCharges::OfEntry(uint32_t key, uint64_t size) const {
  const EntryShape shape = {
      .parts = parts_, .key_size = trace_.key_text(key).size(), .value_size = size};
  return allocator_.Charge(layout_.ExtentOf(shape)) + index_bytes_;
}

bool LiveCharges::CanHold(uint32_t key, uint64_t size) const {
  return trace_.key_text(key).size() <= kMaxKeySize && CouldEverFit(OfEntry(key, size), room_);
}

}  // namespace pannier
