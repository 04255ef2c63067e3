// The usual hit, from start to end. It mostly waits for memory, and the fewer instructions it has,
// the sooner the processor starts on the next call's misses meanwhile. So it is one straight line,
// and whatever is unusual goes on in get.cc. R1 to R5 are the steps in memory/reclaimer.h.
#ifndef PANNIER_ENGINE_OPS_HIT_H_
#define PANNIER_ENGINE_OPS_HIT_H_

#include <cstdint>
#include <string_view>

#include "engine/ops/get.h"

namespace pannier {

// Whether the entry's value is just its stored bytes, and may be served.
[[gnu::always_inline]] inline bool IsPlainAndFresh(const Core& core, Entry& entry) {
  if (!entry.has(Entry::kAnyPart)) [[likely]] {
    return true;
  }
  return !entry.has(Entry::kAnyPart & ~Entry::kLifetime) && core.freshness.IsBeforeDeadline(entry);
}

// Without `kFeatures` it leaves out the tests for lifetimes, hooks and traces, so that a benchmark
// can tell what those cost.
template <bool kFeatures = true>
[[gnu::always_inline]] inline Value GetQuickly(Core& core, std::string_view key) noexcept {
  ThreadState* const thread = core.memory.threads.Own();
  if (thread == nullptr || key.size() > Hasher::kLongestInline) [[unlikely]] {
    return Get(core, key);
  }
  const uint64_t hash = core.hasher(key).hash;
  const EntryLayout& layout = core.memory.layout;

  Lookup::Begin(*thread, hash);                                     // R1
  const Place place = core.ShardOf(hash).index().FindLikely(hash);  // R2
  if (place.entry == nullptr) return FinishMiss(core, key, hash, *thread);
  Entry& entry = *place.entry;
  Relaxed<uint32_t>& state = place.state();
  entry.PrefetchBehind();
  if (!layout.HasKey(entry, key)) [[unlikely]] {  // R3
    Lookup::End(*thread);
    return Get(core, key);
  }

  if ((kFeatures && !IsPlainAndFresh(core, entry)) || !Lookup::IsFirstPinFree(*thread))
      [[unlikely]] {
    return FinishGet(core, key, hash, entry, state, *thread);
  }
  Value value({.data = layout.KeyData(entry) + key.size(),
               .size = entry.value_size(),
               .pin = Lookup::PinFirst(*thread, entry),  // R4
               .owner = &core});
  thread->CountHit(value.size(), layout.StatedCost(entry));

  const adaptive::Model* const model = core.model.get();
  if (model == nullptr || (kFeatures && core.observer.watches(hash))) [[unlikely]] {
    ReportHit(core, hash, entry, state, *thread);
  } else if (!model->IsSettled({state.load()}, thread->hits.load())) {  // About once in a tick.
    UpdateStateAndEndLookup(core, entry, state, *thread);
  } else {
    Lookup::End(*thread);  // R5
  }
  return value;
}

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_HIT_H_
