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
[[gnu::always_inline]] inline void Count(Core& core, uint64_t hash, Nanos window, Found& found,
                                         ThreadState& thread) {
  if (Entry* const entry = found.entry) {
    if (entry->has(Freshness::kParts)) {
      found.overdue = core.freshness.Overdue(*entry, /*in_use=*/true);
    }
    if (Freshness::Within(found.overdue, window)) {
      return CountHit(core, hash, *entry, entry->original_size(), thread);
    }
  }
  thread.misses.Bump();
  core.requests.Count(thread);
}

Found RequestOnAnyThread(Core& core, HashedKey key, Nanos window) {
  return Read(core, [&](ThreadState& thread) {
    Found found = LookUp(core, key, thread);
    Count(core, key.hash, window, found, thread);
    return found;
  });
}

// Tells the observer of a request, and returns a hit's stored bytes or nothing.
Value Conclude(Core& core, HashedKey key, Nanos window, Found found) {
  Value stored = found.entry != nullptr ? ValueOf(core, *found.entry, found.pin) : Value();
  if (stored && Freshness::Within(found.overdue, window)) {
    NotifyOfHit(core, key.bytes, key.hash, *found.entry);
    return stored;
  }
  stored.Reset();
  core.observer.recorder().Miss(key);
  if (Shard& shard = core.ShardOf(key.hash); found.overdue != 0 && shard.HasDeaths()) {
    Write(core, [&](WriteContext& writer) {
      shard.RemoveExpired(kStepsAfterExpiredMiss, core.Now(writer), writer);
    });
  }
  core.observer.Notify({.kind = Event::kMiss, .key = key.bytes});
  return {};
}

// The end of a request that has been counted, with no lock held: tells the observer, and returns a
// hit's original bytes or nothing.
[[gnu::always_inline]] inline Value Deliver(Core& core, HashedKey key, Nanos window, Found found) {
  if (found.overdue == 0 && !core.observer.watches(key.hash)) {
    if (found.entry == nullptr) return {};
    if (!found.entry->has(Entry::kOriginalSize)) return ValueOf(core, *found.entry, found.pin);
  }
  Value stored = Conclude(core, key, window, found);
  return stored ? Original(*found.entry, std::move(stored)) : Value();
}

// Each pass over the keys starts the loads that the next one needs.
void RequestTogether(Core& core, std::span<const HashedKey> keys, std::span<Found> found,
                     ThreadState& thread) {
  {
    Lookup lookup(thread);
    for (const HashedKey& key : keys) core.ShardOf(key.hash).index().PrefetchBucket(key.hash);
    for (const HashedKey& key : keys) core.ShardOf(key.hash).index().PrefetchEntry(key.hash);
    for (size_t i = 0; i < keys.size(); ++i) found[i] = Pin(core, keys[i], lookup);
  }
  for (size_t i = 0; i < keys.size(); ++i) Count(core, keys[i].hash, 0, found[i], thread);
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

void NotifyOfHit(Core& core, std::string_view key, uint64_t hash, Entry& entry) noexcept {
  const uint64_t size = entry.original_size();
  const float cost = core.memory.layout.StatedCost(entry);
  core.observer.recorder().Hit({key, hash}, entry.value_size(), cost);
  if (core.observer.wants(Event::kHit)) {
    core.observer.Notify({.kind = Event::kHit, .key = key, .size = size, .cost = cost});
  }
}

Value ConcludeGet(Core& core, std::string_view key, uint64_t hash, void* pin,
                  ThreadState& thread) noexcept {
  Found found = {pin != nullptr ? &Reclaimer::EntryOf(pin) : nullptr, pin};
  Count(core, hash, 0, found, thread);
  return Deliver(core, {key, hash}, 0, found);
}

Value GetWithin(Core& core, HashedKey key, Nanos window, bool& stale) noexcept {
  const Found found = RequestOnAnyThread(core, key, window);
  stale = found.overdue != 0;
  return Deliver(core, key, window, found);
}

Value GetOnAnyThread(Core& core, std::string_view key) noexcept {
  bool stale = false;
  return GetWithin(core, core.hasher(key), 0, stale);
}

StoredValue GetStored(Core& core, std::string_view key) noexcept {
  const HashedKey hashed = core.hasher(key);
  const Found found = RequestOnAnyThread(core, hashed, 0);
  Value stored = Conclude(core, hashed, 0, found);
  if (!stored) return {};
  const bool compressed = found.entry->has(Entry::kOriginalSize);
  return {std::move(stored), compressed ? Compression::kLz4 : Compression::kNone,
          found.entry->original_size()};
}

size_t GetMany(Core& core, std::span<const std::string_view> keys,
               std::span<Value> values) noexcept {
  keys = keys.first(std::min(keys.size(), values.size()));
  // First, so that the pin slots that they may hold are free again.
  for (Value& value : values.first(keys.size())) value.Reset();
  size_t hits = 0;
  for (size_t first = 0; first < keys.size(); first += kKeysAtOnce) {
    const size_t count = std::min(kKeysAtOnce, keys.size() - first);
    std::array<HashedKey, kKeysAtOnce> hashed;
    std::array<Found, kKeysAtOnce> found;
    for (size_t i = 0; i < count; ++i) hashed[i] = core.hasher(keys[first + i]);
    Read(core, [&](ThreadState& thread) {
      RequestTogether(core, std::span(hashed).first(count), found, thread);
    });
    for (size_t i = 0; i < count; ++i) {
      values[first + i] = Deliver(core, hashed[i], 0, found[i]);
      hits += values[first + i] ? 1 : 0;
    }
  }
  return hits;
}

Peeked Peek(Core& core, HashedKey key, Nanos window) noexcept {
  const Found found = Read(core, [&](ThreadState& thread) { return LookUp(core, key, thread); });
  if (found.entry == nullptr) return {};
  Value stored = ValueOf(core, *found.entry, found.pin);
  if (!Freshness::Within(core.freshness.Overdue(*found.entry), window)) return {};
  return {found.entry, std::move(stored)};
}

bool Contains(Core& core, std::string_view key) noexcept {
  const HashedKey hashed = core.hasher(key);
  return Read(core, [&](ThreadState& thread) {
    const Lookup lookup(thread, hashed.hash);
    Entry* const entry = core.ShardOf(hashed.hash).Find(hashed, core.memory.layout);
    return entry != nullptr && core.freshness.Overdue(*entry) == 0;
  });
}

}  // namespace pannier
