#include "engine/reclaimer.h"

#include <algorithm>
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

// Far enough below the orphan bit that racing increments cannot reach it.
constexpr uint32_t kMaxCountedPins = uint32_t{1} << 30;

// Returns whether the lane's lookup has moved on from `lookup`.
bool AwaitEnd(const Lane& reader, uint64_t lookup, Reclaimer::Stalls stalls) {
  for (int spins = 0; reader.lookup.load(std::memory_order_acquire) == lookup;) {
    if (spins < kSpinsForLookup) {
      ++spins;
      Pause();
    } else if (stalls == Reclaimer::Stalls::kAwait) {
      std::this_thread::yield();
    } else {
      return false;
    }
  }
  return true;
}

}  // namespace

void* Lookup::PinByCount(Entry& entry) {
  if (entry.counted_pins().load(std::memory_order_relaxed) >= kMaxCountedPins) return nullptr;
  entry.counted_pins().fetch_add(1, std::memory_order_relaxed);
  return AddressIn<void>(WordOf(&entry) | Reclaimer::kCounted);
}

void Reclaimer::Scan(Lane& lane, Stalls stalls) {
  const std::span<const Retired> retired(lane.retired.data(), lane.retired_count);
  if (retired.empty()) return;
  std::atomic_thread_fence(std::memory_order_seq_cst);
  Kept kept;
  for (Lane& reader : lanes_) {
    kept |= InReach(reader, retired, stalls);
    CountPins(reader, retired);
  }
  lane.retired_count = 0;
  for (size_t i = 0; i < retired.size(); ++i) {
    if (kept[i]) {
      lane.retired[lane.retired_count++] = retired[i];
    } else {
      Dispose(retired[i], lane);
    }
  }
}

Reclaimer::Kept Reclaimer::InReach(const Lane& reader, std::span<const Retired> retired,
                                   Stalls stalls) {
  Kept reached;
  const uint64_t lookup = reader.lookup.load(std::memory_order_acquire);
  if (lookup == 0) return reached;
  for (size_t i = 0; i < retired.size(); ++i) reached[i] = retired[i].scope.Covers(lookup);
  // The reader's next lookup begins after the fence, so it reaches none of these.
  return reached.any() && AwaitEnd(reader, lookup, stalls) ? Kept() : reached;
}

void Reclaimer::CountPins(Lane& reader, std::span<const Retired> retired) {
  for (std::atomic<uint64_t>& slot : reader.pins) {
    uint64_t word = slot.load(std::memory_order_acquire);
    if (word == 0 || (word & kCounted) != 0) continue;
    Entry* const entry = AddressIn<Entry>(word);
    if (std::ranges::find(retired, static_cast<void*>(entry), &Retired::memory) == retired.end()) {
      continue;
    }
    entry->counted_pins().fetch_add(1, std::memory_order_acq_rel);
    if (!slot.compare_exchange_strong(word, word | kCounted, std::memory_order_acq_rel,
                                      std::memory_order_acquire)) {
      entry->counted_pins().fetch_sub(1, std::memory_order_acq_rel);
    }
  }
}

void Reclaimer::Dispose(const Retired& item, Lane& lane) {
  auto* const entry = item.is_entry() ? static_cast<Entry*>(item.memory) : nullptr;
  const Extent extent = entry != nullptr ? layout_.ExtentOf(*entry) : Extent{item.block_size, true};
  const size_t charge = allocator_.Charge(extent);
  lane.retired_bytes -= extent.size;
  if (entry != nullptr && entry->counted_pins().load(std::memory_order_acquire) != 0) {
    // Counted as an orphan first, since another thread may free it the moment the bit is set.
    holders_.fetch_add(1, std::memory_order_relaxed);
    orphan_bytes_.fetch_add(charge, std::memory_order_relaxed);
    if (entry->counted_pins().fetch_or(kOrphaned, std::memory_order_acq_rel) != 0) return;
    orphan_bytes_.fetch_sub(charge, std::memory_order_relaxed);
    holders_.fetch_sub(1, std::memory_order_relaxed);
  }
  allocator_.Free(item.memory, extent);
  lane.credit += charge;
}

bool Reclaimer::FreeOrphan(Entry& entry) {
  const Extent extent = layout_.ExtentOf(entry);
  const size_t charge = allocator_.Charge(extent);
  allocator_.Free(&entry, extent);
  budget_.Return(charge);
  orphan_bytes_.fetch_sub(charge, std::memory_order_release);
  return DropHolder();
}

}  // namespace pannier
