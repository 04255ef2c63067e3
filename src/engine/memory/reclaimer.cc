#include "engine/memory/reclaimer.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <thread>

// ThreadSanitizer ignores fences, and GCC says so. It needs none here: the fence rules out an
// interleaving, while every access that does happen is ordered by a release and an acquire.
#if defined(__SANITIZE_THREAD__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wtsan"
#endif

namespace pannier {
namespace {

// About a microsecond, in which a running reader ends its lookup even if every load misses.
constexpr int kSpinsForLookup = 64;

// Yielding does not make way for a reader of lower priority, or one queued on another core.
constexpr int kYieldsBeforeSleep = 16;
constexpr std::chrono::microseconds kSleep{50};

// An entry is large if it takes more than one part in this many of the budget.
constexpr size_t kMostLargeEntries = 128;

// The next puts will fill what is freed, and a whole batch's cache misses can overlap. Further on
// in a value, the processor fetches ahead by itself.
constexpr uint64_t kBytesToWarm = 512;

// Far enough below the orphan bit that racing increments cannot reach it.
constexpr uint32_t kMaxCountedPins = uint32_t{1} << 30;

// Returns whether the thread's lookup has moved on from `lookup`.
[[gnu::noinline]] bool AwaitEnd(const ThreadState& reader, uint64_t lookup,
                                Reclaimer::Stalls stalls) {
  for (int64_t waits = 0; reader.lookup.load(std::memory_order_acquire) == lookup; ++waits) {
    if (waits < kSpinsForLookup) {
      Pause();
    } else if (stalls == Reclaimer::Stalls::kSkip) {
      return false;
    } else if (waits < kSpinsForLookup + kYieldsBeforeSleep) {
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(kSleep);
    }
  }
  return true;
}

}  // namespace

void* Lookup::PinElsewhere(ThreadState& thread, Entry& entry) {
  for (std::atomic<uint64_t>& slot : thread.pins) {
    if (IsFree(slot)) return PinIn(slot, entry);
  }
  return PinByCount(entry);
}

void* Lookup::PinByCount(Entry& entry) {
  const uint32_t word = entry.counted_pins().load(std::memory_order_relaxed);
  if ((word & ~Reclaimer::kOrphaned) >= kMaxCountedPins) return nullptr;
  entry.counted_pins().fetch_add(1, std::memory_order_relaxed);
  return &entry;
}

[[gnu::flatten]] void Reclaimer::Scan(ThreadState& thread, Stalls stalls, DeadObjects& dead) {
  const std::span<const Retired> retired(thread.retired.data(), thread.retired_count);
  if (retired.empty()) return;
  std::atomic_thread_fence(std::memory_order_seq_cst);
  Kept kept;
  for (ThreadState& reader : threads_) {
    kept |= InReach(reader, retired, stalls);
    MayInterleave();
    CountPins(reader, retired);
  }
  thread.retired_count = 0;
  for (size_t i = 0; i < retired.size(); ++i) {
    if (kept[i]) {
      thread.retired[thread.retired_count++] = retired[i];
    } else {
      thread.retired_bytes -= retired[i].size();
      thread.credit += Dispose(retired[i], thread.cache, dead);
    }
  }
}

Reclaimer::Kept Reclaimer::InReach(const ThreadState& reader, std::span<const Retired> retired,
                                   Stalls stalls) const {
  Kept reached;
  const uint64_t lookup = reader.lookup.load(std::memory_order_acquire);
  if (lookup == 0) return reached;
  for (size_t i = 0; i < retired.size(); ++i)
    reached[i] = Lookup::CanReach(lookup, retired[i].scope(shard_bits_));
  // The reader's next lookup begins after the fence, so it reaches none of these.
  return reached.any() && AwaitEnd(reader, lookup, stalls) ? Kept() : reached;
}

void Reclaimer::CountPins(ThreadState& reader, std::span<const Retired> retired) {
  for (std::atomic<uint64_t>& slot : reader.pins) {
    uint64_t word = slot.load(std::memory_order_acquire);
    if (word == 0 || (word & kCounted) != 0) continue;
    Entry* const entry = AddressIn<Entry>(word);
    if (std::ranges::find(retired, static_cast<void*>(entry), &Retired::memory) == retired.end()) {
      continue;
    }
    MayInterleave();
    entry->counted_pins().fetch_add(1, std::memory_order_acq_rel);
    MayInterleave();
    if (!slot.compare_exchange_strong(word, word | kCounted, std::memory_order_acq_rel,
                                      std::memory_order_acquire)) {
      entry->counted_pins().fetch_sub(1, std::memory_order_acq_rel);
    }
  }
}

uint64_t Reclaimer::Dispose(const Retired& item, ThreadCache* cache, DeadObjects& dead) {
  if (!item.is_entry()) [[unlikely]] {
    allocator_.Free(item.memory(), item.extent());
    return allocator_.Charge(item.extent());
  }
  Entry& entry = *static_cast<Entry*>(item.memory());
  const uint64_t charge = item.size();
  if (entry.counted_pins().load(std::memory_order_acquire) != 0) {
    // Counted as an orphan first, since another thread may free it the moment the bit is set.
    CountOrphan(charge);
    MayInterleave();
    if (entry.counted_pins().fetch_or(kOrphaned, std::memory_order_acq_rel) != 0) return 0;
    UncountOrphan(charge);
  }
  return Destroy(entry, charge, cache, dead);
}

uint64_t Reclaimer::Destroy(Entry& entry, uint64_t charge, ThreadCache* cache, DeadObjects& dead) {
  if (!entry.has(Entry::kAnyPart)) [[likely]] {
    PrefetchToWrite(&entry, std::min(charge, kBytesToWarm));
    entries_.FreePlain(entry, cache);
    return charge;
  }
  const uint64_t tag_bytes = entries_.ReleaseTags(entry);
  if (entry.has(Entry::kObject)) {
    dead.Push(entry);
  } else {
    entries_.Free(entry, cache);
  }
  return charge + tag_bytes;
}

void* Reclaimer::Orphan(Entry& entry) {
  CountOrphan(entries_.ChargeOf(entry));
  entry.counted_pins().store(kOrphaned + 1, std::memory_order_relaxed);
  return &entry;
}

void Reclaimer::Adopt(Entry& entry) {
  entry.counted_pins().store(0, std::memory_order_relaxed);
  UncountOrphan(entries_.ChargeOf(entry));
}

void Reclaimer::FreeOrphan(Entry& entry, DeadObjects& dead) {
  const uint64_t charge = entries_.ChargeOf(entry);
  budget_.Return(Destroy(entry, charge, nullptr, dead));
  MayInterleave();
  orphan_bytes_.fetch_sub(charge, std::memory_order_release);
}

void Reclaimer::CountOrphan(uint64_t charge) {
  owner_.Hold();
  orphan_bytes_.fetch_add(charge, std::memory_order_relaxed);
}

// The caller has a hold of its own, so this is never the last.
void Reclaimer::UncountOrphan(uint64_t charge) {
  orphan_bytes_.fetch_sub(charge, std::memory_order_relaxed);
  owner_.DropHold();
}

uint64_t Reclaimer::LargePinnedBytes() const {
  std::array<const Entry*, kMostLargeEntries> seen{};
  size_t count = 0;
  uint64_t bytes = 0;
  for (const ThreadState& thread : threads_) {
    for (const std::atomic<uint64_t>& slot : thread.pins) {
      // Only a scan can free an entry whose pin is not counted, and none is running.
      const uint64_t word = slot.load(std::memory_order_acquire);
      if (word == 0 || (word & kCounted) != 0) continue;
      Entry* const entry = AddressIn<Entry>(word);
      const uint64_t charge = entries_.ChargeOf(*entry);
      if (charge <= budget_.total() / seen.size() || std::ranges::count(seen, entry) != 0) continue;
      seen[count++] = entry;
      bytes += charge;
    }
  }
  return bytes;
}

}  // namespace pannier
