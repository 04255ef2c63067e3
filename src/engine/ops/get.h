// The read path. What a plain hit runs is all inline here. A hit mostly waits for memory, and the
// fewer instructions it has, the sooner the processor starts on the next call's misses meanwhile.
#ifndef PANNIER_ENGINE_OPS_GET_H_
#define PANNIER_ENGINE_OPS_GET_H_

#include <cstddef>
#include <span>
#include <string_view>

#include "engine/ops/access.h"

namespace pannier {

// The outcome of a lookup. Whoever has it must pass it on to a function that returns a Value.
struct Found {
  Entry* entry = nullptr;  // Null if there is none, and otherwise pinned.
  void* pin = nullptr;
  Nanos overdue = 0;
};

// The entry's bytes as they are stored, or its object, under `pin`.
inline Value ValueOf(Core& core, Entry& entry, void* pin) {
  if (entry.has(Entry::kObject)) [[unlikely]] {
    return Value({static_cast<const char*>(entry.held().object.pointer), 0, pin, &core});
  }
  return Value({core.memory.layout.ValueData(entry), entry.value_size(), pin, &core});
}

// `stored` is the entry's ValueOf. With no memory for a copy, the result is empty and says so.
Value Original(Entry& entry, Value stored) noexcept;

[[gnu::always_inline]] inline Found Pin(Core& core, HashedKey key, Lookup& lookup) {
  Entry* const entry = core.ShardOf(key.hash).Find(key, core.memory.layout);
  void* const pin = entry != nullptr ? lookup.Pin(*entry) : nullptr;
  return pin != nullptr ? Found{entry, pin} : Found{};
}

[[gnu::always_inline]] inline Found LookUp(Core& core, HashedKey key, ThreadState& thread) {
  Lookup lookup(thread, key.hash);
  return Pin(core, key, lookup);
}

[[gnu::always_inline]] inline void CountHit(Core& core, uint64_t hash, Entry& entry, uint64_t size,
                                            ThreadState& thread) {
  thread.hit_bytes.Bump(size);
  thread.cost_saved.Bump(core.memory.layout.StatedCost(entry));
  thread.hits.Bump();
  core.requests.Count(thread);
  if (core.traits.settled.Covers(entry)) return;
  MayInterleave();
  if (core.traits.concurrent_hits) {
    core.ShardOf(hash).HitUnlocked(entry, hash, core.requests.Now(thread));
  } else {
    core.ShardOf(hash).Hit(entry, hash, core.requests.Now(thread));
  }
}

// With no lock held.
void NotifyOfHit(Core& core, std::string_view key, uint64_t hash, Entry& entry) noexcept;

// The rest of a Get that is no plain hit, with whatever it pinned.
Value ConcludeGet(Core& core, std::string_view key, uint64_t hash, void* pin,
                  ThreadState& thread) noexcept;

// A Get that also hits on a value that is stale by no more than `window`, and says if it did.
Value GetWithin(Core& core, HashedKey key, Nanos window, bool& stale) noexcept;

// For an entry whose value is its stored bytes.
[[gnu::always_inline]] inline Value PlainHit(Core& core, HashedKey key, Found found,
                                             ThreadState& thread) {
  Entry& entry = *found.entry;
  const uint64_t size = entry.value_size();
  Value value({core.memory.layout.KeyData(entry) + key.bytes.size(), size, found.pin, &core});
  CountHit(core, key.hash, entry, size, thread);
  if (core.observer.watches(key.hash)) [[unlikely]] {
    NotifyOfHit(core, key.bytes, key.hash, entry);
  }
  return value;
}

[[gnu::always_inline]] inline bool IsPlainHit(Core& core, Entry& entry) {
  if (!entry.has(Entry::kAnyPart)) [[likely]] {
    return true;
  }
  return !entry.has(Entry::kAnyPart & ~Entry::kLifetime) && core.freshness.IsBeforeDeadline(entry);
}

Value GetOnAnyThread(Core& core, std::string_view key) noexcept;

[[gnu::always_inline]] inline Value Get(Core& core, std::string_view key) noexcept {
  ThreadState* const thread = core.memory.threads.Own();
  if (thread == nullptr) [[unlikely]] {
    return GetOnAnyThread(core, key);
  }
  const HashedKey hashed = core.hasher(key);
  const Found found = LookUp(core, hashed, *thread);
  if (found.entry != nullptr && IsPlainHit(core, *found.entry)) [[likely]] {
    return PlainHit(core, hashed, found, *thread);
  }
  return ConcludeGet(core, key, hashed.hash, found.pin, *thread);
}

StoredValue GetStored(Core& core, std::string_view key) noexcept;

size_t GetMany(Core& core, std::span<const std::string_view> keys,
               std::span<Value> values) noexcept;

// The key's entry, pinned by its stored bytes, if it is overdue by no more than `window`. Neither
// the policy, the counters nor the observer see this.
struct Peeked {
  Entry* entry = nullptr;
  Value stored;
};
Peeked Peek(Core& core, HashedKey key, Nanos window = 0) noexcept;

bool Contains(Core& core, std::string_view key) noexcept;

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_GET_H_
