// The usual hit, from start to end. It mostly waits for memory, and the fewer instructions it has,
// the sooner the processor starts on the next call's misses meanwhile. So it is one straight line,
// and whatever is unusual starts again in get.cc. R1 to R5 are the steps in memory/reclaimer.h.
#ifndef PANNIER_ENGINE_OPS_HIT_H_
#define PANNIER_ENGINE_OPS_HIT_H_

#include <cstdint>
#include <string_view>

#include "engine/ops/get.h"

namespace pannier {

// Whether the entry's value is its stored bytes, and is fresh.
[[gnu::always_inline]] inline bool IsPlainHit(const Core& core, Entry& entry) {
  if (!entry.has(Entry::kAnyPart)) [[likely]] {
    return true;
  }
  return !entry.has(Entry::kAnyPart & ~Entry::kLifetime) && core.freshness.IsBeforeDeadline(entry);
}

template <bool kFeatures>
[[gnu::always_inline]] inline Value CountHit(Core& core, HashedKey key, const Place& place,
                                             void* pin, Lookup& lookup, ThreadState& thread) {
  const EntryLayout& layout = core.memory.layout;
  Entry& entry = *place.entry;
  Value value({layout.KeyData(entry) + key.bytes.size(), entry.value_size(), pin, &core});
  thread.CountHit(value.size(), layout.StatedCost(entry));

  // Under `adaptive`, the state beside the slot changes at most once in a tick.
  const adaptive::Model* const model = core.model.get();
  if (model != nullptr && !adaptive::State{place.state().load()}.IsSettledAt(model->tick())) {
    UpdateState(core, place.state(), key.hash, thread);
  }
  lookup.End();  // R5
  if (model == nullptr) HitPolicyObject(core, key.hash, entry, thread);
  if (kFeatures && core.observer.watches(key.hash)) [[unlikely]] {
    NotifyOfHit(core, key.bytes, key.hash, entry);
  }
  return value;
}

// Without `kFeatures` it leaves out the tests for lifetimes, hooks and traces, so that a benchmark
// can tell what those cost.
template <bool kFeatures = true>
[[gnu::always_inline]] inline Value GetQuickly(Core& core, std::string_view key) noexcept {
  ThreadState* const thread = core.memory.threads.Own();
  const uint64_t hash = core.hasher(key).hash;
  if (thread == nullptr) [[unlikely]] {
    return Get(core, key, hash);
  }
  const EntryLayout& layout = core.memory.layout;

  Lookup lookup(*thread, hash);                                    // R1
  const Place place = core.ShardOf(hash).index().Likeliest(hash);  // R2
  if (place.entry == nullptr) [[unlikely]] {
    lookup.End();
    return place.slot == Place::kAbsent ? Miss(core, key, hash, *thread) : Get(core, key, hash);
  }
  Entry& entry = *place.entry;
  entry.PrefetchBehind();
  const bool found = layout.HasKey(entry, key) && (!kFeatures || IsPlainHit(core, entry));  // R3
  void* const pin = found ? lookup.Pin(entry) : nullptr;                                    // R4
  if (pin == nullptr) [[unlikely]] {
    lookup.End();
    return Get(core, key, hash);
  }
  return CountHit<kFeatures>(core, {key, hash}, place, pin, lookup, *thread);
}

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_HIT_H_
