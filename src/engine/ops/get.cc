#include "engine/ops/get.h"

#include <algorithm>
#include <array>
#include <new>
#include <utility>

#include "base/bytes.h"
#include "base/lz4.h"
#include "engine/entry/loose_value.h"
#include "engine/shard/cleanup.h"

namespace pannier {
namespace {

// Enough that gets alone free expired entries faster than they meet them.
constexpr size_t kStepsAfterExpiredMiss = 16;

// The outcome of a lookup. Whoever has it must pass it on to a function that returns a Value.
struct Found {
  bool IsHit(Nanos window) const { return entry != nullptr && Freshness::Within(overdue, window); }

  Entry* entry = nullptr;  // Null if there is none, and otherwise pinned.
  void* pin = nullptr;
  Nanos overdue = 0;
};

void UpdateState(Core& core, Entry& entry, Relaxed<uint32_t>& state, ThreadState& thread) {
  MayInterleave();
  core.model->Hit(entry, state, thread.hits.load());
}

// The half of a request that needs a Lookup. It is a hit if the entry is overdue by no more than
// `window`.
[[gnu::always_inline]] inline Found Pin(Core& core, Entry& entry, Relaxed<uint32_t>& state,
                                        Nanos window, ThreadState& thread) {
  Found found = {&entry, Lookup::Pin(thread, entry)};
  if (found.pin == nullptr) return {};
  if (entry.has(Freshness::kParts)) found.overdue = core.freshness.Overdue(entry, /*in_use=*/true);
  if (core.model != nullptr && found.IsHit(window)) UpdateState(core, entry, state, thread);
  return found;
}

[[gnu::always_inline]] inline Found FindAndPin(Core& core, HashedKey key, Nanos window,
                                               ThreadState& thread) {
  const Place place = core.ShardOf(key.hash).Find(key, core.memory.layout);
  return place.entry != nullptr ? Pin(core, *place.entry, place.state(), window, thread) : Found();
}

void HitPolicyObject(Core& core, uint64_t hash, Entry& entry, ThreadState& thread) {
  core.requests.Count(thread);
  MayInterleave();
  Shard& shard = core.ShardOf(hash);
  Policy& policy = *shard.policy().object();
  const Access access = {HashForPolicy(hash), core.requests.Now(thread)};
  if (core.traits.concurrent_hits) return policy.Hit(entry, access);
  const MutexLock lock(shard.mutex());
  // It may have left since the lookup.
  if (shard.index().PlaceOf(hash, entry).entry != nullptr) policy.Hit(entry, access);
}

// The other half, which may take a shard's lock.
[[gnu::always_inline]] inline void Count(Core& core, uint64_t hash, Nanos window, Found found,
                                         ThreadState& thread) {
  if (!found.IsHit(window)) {
    thread.misses.Bump();
    return core.requests.Count(thread);
  }
  thread.CountHit(found.entry->original_size(), core.memory.layout.StatedCost(*found.entry));
  if (core.model == nullptr) HitPolicyObject(core, hash, *found.entry, thread);
}

[[gnu::always_inline]] inline Found Request(Core& core, HashedKey key, Nanos window) {
  return Read(core, [&](ThreadState& thread) {
    Lookup::Begin(thread, key.hash);
    const Found found = FindAndPin(core, key, window, thread);
    Lookup::End(thread);
    Count(core, key.hash, window, found, thread);
    return found;
  });
}

void NotifyOfHit(Core& core, const HashedKey& key, Entry& entry) {
  const float cost = core.memory.layout.StatedCost(entry);
  core.observer.recorder().Hit(key, entry.value_size(), cost);
  if (core.observer.wants(Event::kHit)) {
    core.observer.Notify(
        {.kind = Event::kHit, .key = key.bytes, .size = entry.original_size(), .cost = cost});
  }
}

// Tells the observer of a request, and returns a hit's stored bytes or nothing.
[[gnu::noinline]] Value Conclude(Core& core, HashedKey key, Nanos window, Found found) {
  Value stored = found.entry != nullptr ? ValueOf(core, *found.entry, found.pin) : Value();
  if (stored && Freshness::Within(found.overdue, window)) {
    NotifyOfHit(core, key, *found.entry);
    return stored;
  }
  stored.Reset();
  core.observer.recorder().Miss(key);
  if (Shard& shard = core.ShardOf(key.hash); found.overdue != 0 && shard.HasDeaths()) {
    Write(core, [&](WriteContext& writer) {
      RemoveExpired(shard, kStepsAfterExpiredMiss, core.Now(writer), writer);
    });
  }
  core.observer.Notify({.kind = Event::kMiss, .key = key.bytes});
  return {};
}

// The end of a request that has been counted, with no lock held: tells the observer, and returns a
// hit's original bytes or nothing.
[[gnu::always_inline]] inline Value Deliver(Core& core, HashedKey key, Nanos window, Found found) {
  const bool watched = core.observer.watches(key.hash);
  if (found.entry == nullptr && !watched) return {};
  if (found.entry != nullptr && found.overdue == 0 && !found.entry->has(Entry::kOriginalSize)) {
    if (watched) NotifyOfHit(core, key, *found.entry);
    return ValueOf(core, *found.entry, found.pin);
  }
  Value stored = Conclude(core, key, window, found);
  return stored ? Original(*found.entry, std::move(stored)) : Value();
}

// Each pass over the keys starts the loads that the next one needs.
[[gnu::flatten]] void RequestTogether(Core& core, std::span<const HashedKey> keys,
                                      std::span<Found> found, ThreadState& thread) {
  {
    const Lookup lookup(thread);
    for (const HashedKey& key : keys) core.ShardOf(key.hash).index().PrefetchBucket(key.hash);
    for (const HashedKey& key : keys) core.ShardOf(key.hash).index().PrefetchEntry(key.hash);
    for (size_t i = 0; i < keys.size(); ++i) found[i] = FindAndPin(core, keys[i], 0, thread);
  }
  for (size_t i = 0; i < keys.size(); ++i) Count(core, keys[i].hash, 0, found[i], thread);
}

}  // namespace

Value Original(Entry& entry, Value stored) noexcept try {
  if (!entry.has(Entry::kOriginalSize)) return stored;
  std::span<char> bytes;
  Value original = LooseValue::Make(entry.original_size(), bytes);
  return UnpackLz4(stored.view(), bytes) ? std::move(original) : Value();
} catch (const std::bad_alloc&) {
  return Value({.owner = &entry});
}

[[gnu::flatten]] Value Get(Core& core, std::string_view key) noexcept {
  const HashedKey hashed = core.hasher(key);
  return Deliver(core, hashed, 0, Request(core, hashed, 0));
}

[[gnu::flatten]] Value FinishMiss(Core& core, std::string_view key, uint64_t hash,
                                  ThreadState& thread) noexcept {
  Lookup::End(thread);
  // A put is likely to follow.
  core.ShardOf(hash).policy().PrefetchGhosts(hash);
  Count(core, hash, 0, {}, thread);
  return Deliver(core, {key, hash}, 0, {});
}

[[gnu::flatten]] Value FinishGet(Core& core, std::string_view key, uint64_t hash, Entry& entry,
                                 Relaxed<uint32_t>& state, ThreadState& thread) noexcept {
  const Found found = Pin(core, entry, state, 0, thread);
  Lookup::End(thread);
  Count(core, hash, 0, found, thread);
  return Deliver(core, {key, hash}, 0, found);
}

[[gnu::flatten]] void ReportHit(Core& core, uint64_t hash, Entry& entry, Relaxed<uint32_t>& state,
                                ThreadState& thread) noexcept {
  if (core.model != nullptr) UpdateState(core, entry, state, thread);
  Lookup::End(thread);
  if (core.model == nullptr) HitPolicyObject(core, hash, entry, thread);
  if (core.observer.watches(hash)) NotifyOfHit(core, {core.memory.layout.Key(entry), hash}, entry);
}

[[gnu::flatten]] void UpdateStateAndEndLookup(Core& core, Entry& entry, Relaxed<uint32_t>& state,
                                              ThreadState& thread) noexcept {
  UpdateState(core, entry, state, thread);
  Lookup::End(thread);
}

Value GetWithin(Core& core, HashedKey key, Nanos window, bool& stale) noexcept {
  const Found found = Request(core, key, window);
  stale = found.overdue != 0;
  return Deliver(core, key, window, found);
}

StoredValue GetStored(Core& core, std::string_view key) noexcept {
  const HashedKey hashed = core.hasher(key);
  const Found found = Request(core, hashed, 0);
  Value stored = Conclude(core, hashed, 0, found);
  if (!stored) return {};
  const bool compressed = found.entry->has(Entry::kOriginalSize);
  return {std::move(stored), compressed ? Compression::kLz4 : Compression::kNone,
          found.entry->original_size()};
}

std::optional<size_t> CopyOut(const StoredValue& stored, std::span<char> buffer) noexcept {
  if (!stored.bytes) return std::nullopt;
  const bool is_packed = stored.compression == Compression::kLz4;
  const size_t size = is_packed ? stored.original_size : stored.bytes.size();
  if (size > buffer.size()) return size;
  if (is_packed)
    return UnpackLz4(stored.bytes.view(), buffer.first(size)) ? std::optional(size) : std::nullopt;
  CopyBytes(stored.bytes.view(), buffer.data());
  return size;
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
  const Found found = Read(core, [&](ThreadState& thread) {
    const Lookup lookup(thread, key.hash);
    Entry* const entry = core.ShardOf(key.hash).Find(key, core.memory.layout).entry;
    return Found{entry, entry != nullptr ? Lookup::Pin(thread, *entry) : nullptr};
  });
  if (found.pin == nullptr) return {};
  Value stored = ValueOf(core, *found.entry, found.pin);
  if (!Freshness::Within(core.freshness.Overdue(*found.entry), window)) return {};
  return {found.entry, std::move(stored)};
}

void NoteUse(Core& core, HashedKey key) noexcept {
  const Found found = Read(core, [&](ThreadState& thread) {
    Lookup::Begin(thread, key.hash);
    const Found pinned = FindAndPin(core, key, 0, thread);
    Lookup::End(thread);
    if (core.model == nullptr && pinned.IsHit(0))
      HitPolicyObject(core, key.hash, *pinned.entry, thread);
    return pinned;
  });
  if (found.entry != nullptr) ValueOf(core, *found.entry, found.pin).Reset();
}

bool Contains(Core& core, std::string_view key) noexcept {
  const HashedKey hashed = core.hasher(key);
  return Read(core, [&](ThreadState& thread) {
    const Lookup lookup(thread, hashed.hash);
    Entry* const entry = core.ShardOf(hashed.hash).Find(hashed, core.memory.layout).entry;
    return entry != nullptr && core.freshness.Overdue(*entry) == 0;
  });
}

std::optional<std::chrono::milliseconds> GetTtl(Core& core, std::string_view key) noexcept {
  const Peeked peeked = Peek(core, core.hasher(key));
  if (peeked.entry == nullptr) return std::nullopt;
  return std::max(core.freshness.Remaining(*peeked.entry), std::chrono::milliseconds(1));
}

}  // namespace pannier
