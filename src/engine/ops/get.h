// The calls that read entries. None takes a lock to find one.
#ifndef PANNIER_ENGINE_OPS_GET_H_
#define PANNIER_ENGINE_OPS_GET_H_

#include <chrono>
#include <cstddef>
#include <optional>
#include <span>
#include <string_view>

#include "engine/ops/access.h"

namespace pannier {

// About as many cache misses as a core can have in progress.
inline constexpr size_t kKeysAtOnce = 16;

// The entry's bytes as they are stored, or its object, under `pin`.
inline Value ValueOf(Core& core, Entry& entry, void* pin) {
  if (entry.has(Entry::kObject)) [[unlikely]] {
    return Value({static_cast<const char*>(entry.held().pointer), 0, pin, &core});
  }
  return Value({core.memory.layout.ValueData(entry), entry.value_size(), pin, &core});
}

// `stored` is the entry's ValueOf. With no memory for a copy, the result is empty and says so.
Value Original(Entry& entry, Value stored) noexcept;

// The whole of a Get, for any key, entry and thread. The usual hit takes the shorter way in hit.h.
Value Get(Core& core, std::string_view key) noexcept;

// Where the shorter way leaves off. Each is called inside the thread's lookup, and ends it.
Value FinishMiss(Core& core, std::string_view key, uint64_t hash, ThreadState& thread) noexcept;
Value FinishGet(Core& core, std::string_view key, uint64_t hash, Entry& entry,
                Relaxed<uint32_t>& state, ThreadState& thread) noexcept;
// These two are for a hit that has been pinned and counted. The first tells any policy of it, and
// the observer. The second tells only `adaptive`.
void ReportHit(Core& core, uint64_t hash, Entry& entry, Relaxed<uint32_t>& state,
               ThreadState& thread) noexcept;
void UpdateStateAndEndLookup(Core& core, Entry& entry, Relaxed<uint32_t>& state,
                             ThreadState& thread) noexcept;

// A Get that also hits on a value that is stale by no more than `window`, and says if it did.
Value GetWithin(Core& core, HashedKey key, Nanos window, bool& stale) noexcept;

StoredValue GetStored(Core& core, std::string_view key) noexcept;

// What Cache::GetInto makes of it.
std::optional<size_t> CopyOut(const StoredValue& stored, std::span<char> buffer) noexcept;

size_t GetMany(Core& core, std::span<const std::string_view> keys,
               std::span<Value> values) noexcept;

// The key's entry, pinned by its stored bytes, if it is overdue by no more than `window`. Neither
// the policy, the counters nor the observer see this.
struct Peeked {
  Entry* entry = nullptr;
  Value stored;
};
Peeked Peek(Core& core, HashedKey key, Nanos window = 0) noexcept;

// Tells the policy alone of a hit, if the key has a value.
void NoteUse(Core& core, HashedKey key) noexcept;

bool Contains(Core& core, std::string_view key) noexcept;
std::optional<std::chrono::milliseconds> GetTtl(Core& core, std::string_view key) noexcept;

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_GET_H_
