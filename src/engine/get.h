// The read path. What a plain hit runs is all inline here.
#ifndef PANNIER_ENGINE_GET_H_
#define PANNIER_ENGINE_GET_H_

#include <cstddef>
#include <span>
#include <string_view>

#include "engine/engine.h"

namespace pannier {

// The outcome of a lookup. Whoever has it must pass it on to a function that returns a Value.
struct Found {
  Entry* entry = nullptr;  // Null if there is none, and otherwise pinned.
  void* pin = nullptr;
  Nanos overdue = 0;
};

// The entry's bytes as they are stored, or its object, under `pin`.
inline Value ValueOf(Engine& engine, Entry& entry, void* pin) {
  if (entry.has(Entry::kObject)) [[unlikely]] {
    return Value({static_cast<const char*>(entry.held().object.pointer), 0, pin, &engine});
  }
  return Value({engine.memory().layout.ValueData(entry), entry.value_size(), pin, &engine});
}

// `stored` is the entry's ValueOf. Returns nothing if there is no memory for a copy.
Value Original(Entry& entry, Value stored) noexcept;

[[gnu::always_inline]] inline Found Pin(Engine& engine, HashedKey key, Lookup& lookup) {
  Entry* const entry = engine.ShardOf(key.hash).Find(key, engine.memory().layout);
  void* const pin = entry != nullptr ? lookup.Pin(*entry) : nullptr;
  return pin != nullptr ? Found{entry, pin} : Found{};
}

// Makes a request of what was pinned: a hit if it is overdue by no more than `window`.
[[gnu::always_inline]] inline void Count(Engine& engine, uint64_t hash, Nanos window, Found& found,
                                         Lane& lane) {
  const uint64_t now = engine.requests().Tick(lane);
  if (found.entry == nullptr) return lane.misses.Bump();
  Entry& entry = *found.entry;
  if (entry.has(Freshness::kParts)) {
    found.overdue = engine.freshness().Overdue(entry, /*in_use=*/true);
    if (!Freshness::Within(found.overdue, window)) return lane.misses.Bump();
  }
  if (engine.concurrent_hits()) {
    engine.ShardOf(hash).HitUnlocked(entry, hash, now);
  } else {
    engine.ShardOf(hash).Hit(entry, hash, now);
  }
  lane.hits.Bump();
  lane.hit_bytes.Bump(entry.original_size());
  lane.cost_saved.Bump(engine.memory().layout.StatedCost(entry));
}

[[gnu::always_inline]] inline Found Request(Engine& engine, HashedKey key, Nanos window,
                                            Lane& lane) {
  Found found;
  {
    Lookup lookup(lane, key.hash);
    found = Pin(engine, key, lookup);
  }
  Count(engine, key.hash, window, found, lane);
  return found;
}

// The end of a request in full, with no lock held: tells the observer, and returns a hit's original
// bytes or nothing.
Value Deliver(Engine& engine, HashedKey key, Nanos window, Found found) noexcept;

// Deliver for a plain hit that the observer watches.
Value DeliverWatched(Engine& engine, HashedKey key, Entry& entry, void* pin) noexcept;

[[gnu::always_inline]] inline Value DeliverQuickly(Engine& engine, HashedKey key, Found found) {
  const bool watched = engine.observer().watches(key.hash);
  if (found.entry == nullptr) {
    if (!watched) return {};
  } else if (found.overdue == 0 && !found.entry->has(Entry::kOriginalSize)) [[likely]] {
    if (watched) [[unlikely]] {
      return DeliverWatched(engine, key, *found.entry, found.pin);
    }
    return ValueOf(engine, *found.entry, found.pin);
  }
  return Deliver(engine, key, 0, found);
}

// A Get that also hits on a value that is stale by no more than `window`, and says if it did.
Value GetWithin(Engine& engine, HashedKey key, Nanos window, bool& stale) noexcept;

[[gnu::always_inline]] inline Value Get(Engine& engine, std::string_view key) noexcept {
  const HashedKey hashed = engine.hasher()(key);
  if (Lane* const lane = engine.memory().lanes.Own()) [[likely]] {
    return DeliverQuickly(engine, hashed, Request(engine, hashed, 0, *lane));
  }
  bool stale = false;
  return GetWithin(engine, hashed, 0, stale);
}

StoredValue GetStored(Engine& engine, std::string_view key) noexcept;

size_t GetMany(Engine& engine, std::span<const std::string_view> keys,
               std::span<Value> values) noexcept;

// The key's entry, pinned by its stored bytes, if it is overdue by no more than `window`. Neither
// the policy, the counters nor the observer see this.
struct Peeked {
  Entry* entry = nullptr;
  Value stored;
};
Peeked Peek(Engine& engine, HashedKey key, Nanos window = 0) noexcept;

bool Contains(Engine& engine, std::string_view key) noexcept;

}  // namespace pannier

#endif  // PANNIER_ENGINE_GET_H_
