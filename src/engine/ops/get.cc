#include "engine/ops/get.h"

#include <algorithm>
#include <array>
#include <new>
#include <utility>

#include "engine/entry/compression.h"
#include "engine/entry/loose_value.h"

namespace pannier {
namespace {

// About as many cache misses as a core can have in progress.
constexpr size_t kKeysAtOnce = 16;

// Enough that gets alone free expired entries faster than they meet them.
constexpr size_t kStepsAfterExpiredMiss = 16;

// Makes a request of what was pinned: a hit if it is overdue by no more than `window`.
[[gnu::always_inline]] inline void Count(Engine& engine, uint64_t hash, Nanos window, Found& found,
                                         ThreadState& thread) {
  if (Entry* const entry = found.entry) {
    if (entry->has(Freshness::kParts)) {
      found.overdue = engine.freshness().Overdue(*entry, /*in_use=*/true);
    }
    if (Freshness::Within(found.overdue, window)) {
      return CountHit(engine, hash, *entry, entry->original_size(), thread);
    }
  }
  thread.misses.Bump();
  engine.requests().Count(thread);
}

Found RequestOnAnyThread(Engine& engine, HashedKey key, Nanos window) {
  return engine.Read([&](ThreadState& thread) {
    Found found = LookUp(engine, key, thread);
    Count(engine, key.hash, window, found, thread);
    return found;
  });
}

// Tells the observer of a request, and returns a hit's stored bytes or nothing.
Value Conclude(Engine& engine, HashedKey key, Nanos window, Found found) {
  Value stored = found.entry != nullptr ? ValueOf(engine, *found.entry, found.pin) : Value();
  if (stored && Freshness::Within(found.overdue, window)) {
    NotifyOfHit(engine, key.bytes, key.hash, *found.entry);
    return stored;
  }
  stored.Reset();
  engine.recorder().Miss(key);
  if (Shard& shard = engine.ShardOf(key.hash); found.overdue != 0 && shard.HasDeaths()) {
    engine.Write([&](WriteContext& writer) {
      shard.RemoveExpired(kStepsAfterExpiredMiss, engine.Now(writer), writer);
    });
  }
  engine.observer().Notify({.kind = Event::kMiss, .key = key.bytes});
  return {};
}

// The end of a request that has been counted, with no lock held: tells the observer, and returns a
// hit's original bytes or nothing.
[[gnu::always_inline]] inline Value Deliver(Engine& engine, HashedKey key, Nanos window,
                                            Found found) {
  if (found.overdue == 0 && !engine.observer().watches(key.hash)) {
    if (found.entry == nullptr) return {};
    if (!found.entry->has(Entry::kOriginalSize)) return ValueOf(engine, *found.entry, found.pin);
  }
  Value stored = Conclude(engine, key, window, found);
  return stored ? Original(*found.entry, std::move(stored)) : Value();
}

// Each pass over the keys starts the loads that the next one needs.
void RequestTogether(Engine& engine, std::span<const HashedKey> keys, std::span<Found> found,
                     ThreadState& thread) {
  {
    Lookup lookup(thread);
    for (const HashedKey& key : keys) engine.ShardOf(key.hash).index().PrefetchBucket(key.hash);
    for (const HashedKey& key : keys) engine.ShardOf(key.hash).index().PrefetchEntry(key.hash);
    for (size_t i = 0; i < keys.size(); ++i) found[i] = Pin(engine, keys[i], lookup);
  }
  for (size_t i = 0; i < keys.size(); ++i) Count(engine, keys[i].hash, 0, found[i], thread);
}

}  // namespace

Value Original(Entry& entry, Value stored) noexcept try {
  if (!entry.has(Entry::kOriginalSize)) return stored;
  std::span<char> bytes;
  Value original = LooseValue::Make(entry.original_size(), bytes);
  return Decompress(stored.view(), bytes) ? std::move(original) : Value();
} catch (const std::bad_alloc&) {
  return Value({.owner = &entry});
}

void NotifyOfHit(Engine& engine, std::string_view key, uint64_t hash, Entry& entry) noexcept {
  const uint64_t size = entry.original_size();
  const float cost = engine.memory().layout.StatedCost(entry);
  engine.recorder().Hit({key, hash}, entry.value_size(), cost);
  if (engine.observer().wants(Event::kHit)) {
    engine.observer().Notify({.kind = Event::kHit, .key = key, .size = size, .cost = cost});
  }
}

Value ConcludeGet(Engine& engine, std::string_view key, uint64_t hash, void* pin,
                  ThreadState& thread) noexcept {
  Found found = {pin != nullptr ? &Reclaimer::EntryOf(pin) : nullptr, pin};
  Count(engine, hash, 0, found, thread);
  return Deliver(engine, {key, hash}, 0, found);
}

Value GetWithin(Engine& engine, HashedKey key, Nanos window, bool& stale) noexcept {
  const Found found = RequestOnAnyThread(engine, key, window);
  stale = found.overdue != 0;
  return Deliver(engine, key, window, found);
}

Value GetOnAnyThread(Engine& engine, std::string_view key) noexcept {
  bool stale = false;
  return GetWithin(engine, engine.hasher()(key), 0, stale);
}

StoredValue GetStored(Engine& engine, std::string_view key) noexcept {
  const HashedKey hashed = engine.hasher()(key);
  const Found found = RequestOnAnyThread(engine, hashed, 0);
  Value stored = Conclude(engine, hashed, 0, found);
  if (!stored) return {};
  const bool compressed = found.entry->has(Entry::kOriginalSize);
  return {std::move(stored), compressed ? Compression::kLz4 : Compression::kNone,
          found.entry->original_size()};
}

size_t GetMany(Engine& engine, std::span<const std::string_view> keys,
               std::span<Value> values) noexcept {
  keys = keys.first(std::min(keys.size(), values.size()));
  // First, so that the pin slots that they may hold are free again.
  for (Value& value : values.first(keys.size())) value.Reset();
  size_t hits = 0;
  for (size_t first = 0; first < keys.size(); first += kKeysAtOnce) {
    const size_t count = std::min(kKeysAtOnce, keys.size() - first);
    std::array<HashedKey, kKeysAtOnce> hashed;
    std::array<Found, kKeysAtOnce> found;
    for (size_t i = 0; i < count; ++i) hashed[i] = engine.hasher()(keys[first + i]);
    engine.Read([&](ThreadState& thread) {
      RequestTogether(engine, std::span(hashed).first(count), found, thread);
    });
    for (size_t i = 0; i < count; ++i) {
      values[first + i] = Deliver(engine, hashed[i], 0, found[i]);
      hits += values[first + i] ? 1 : 0;
    }
  }
  return hits;
}

Peeked Peek(Engine& engine, HashedKey key, Nanos window) noexcept {
  const Found found = engine.Read([&](ThreadState& thread) { return LookUp(engine, key, thread); });
  if (found.entry == nullptr) return {};
  Value stored = ValueOf(engine, *found.entry, found.pin);
  if (!Freshness::Within(engine.freshness().Overdue(*found.entry), window)) return {};
  return {found.entry, std::move(stored)};
}

bool Contains(Engine& engine, std::string_view key) noexcept {
  const HashedKey hashed = engine.hasher()(key);
  return engine.Read([&](ThreadState& thread) {
    const Lookup lookup(thread, hashed.hash);
    Entry* const entry = engine.ShardOf(hashed.hash).Find(hashed, engine.memory().layout);
    return entry != nullptr && engine.freshness().Overdue(*entry) == 0;
  });
}

}  // namespace pannier
