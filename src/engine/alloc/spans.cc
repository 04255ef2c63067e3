#include "engine/alloc/spans.h"

#include <algorithm>
#include <bit>
#include <new>

#include "engine/alloc/host_allocator.h"
#include "engine/support/thread_number.h"

namespace pannier {
namespace {

// Gaps in different arenas cannot merge, so each arena needs enough blocks to itself.
constexpr uint64_t kBudgetForEachArena = 32 << 20;
constexpr uint64_t kMostArenas = 32;

// Few enough regions that their ends waste little, and small enough that one can fall empty.
constexpr uint64_t kRegionsInBudget = 4;
constexpr uint64_t kSmallestRegion = 1 << 20;
constexpr uint64_t kLargestRegion = 1 << 30;
constexpr size_t kRegionWhileUnmapping = 256 << 10;

// A block of over this part of the slack goes back first, or it would push out many smaller gaps
// that would each have spared a put its page faults.
constexpr size_t kLargeBlocksInSlack = 4;

// A system call costs about as much as giving back this many bytes.
constexpr size_t kLeastRelease = 64 << 10;

void PoisonAllButLinks(Span& span) { Poison(&span + 1, span.size - sizeof(Span)); }

}  // namespace

Spans::Spans(uint64_t budget)
    : arenas_(std::bit_floor(std::clamp<uint64_t>(budget / kBudgetForEachArena, 1, kMostArenas))),
      region_size_(std::clamp(budget / kRegionsInBudget, kSmallestRegion, kLargestRegion)) {}

size_t Spans::FixedCharge() const {
  return host::Charge({sizeof(Spans)}) +
         host::Charge({arenas_.size() * sizeof(Arena), Extent::kLineAligned});
}

void* Spans::Allocate(size_t size, size_t& grown) {
  const size_t charge = Charge(size);
  const size_t own = this_thread_number;
  // Another arena's idle memory is still far cheaper than page faults.
  for (size_t arena = own; arena < own + arenas_.size(); ++arena) {
    if (Span* const span = Take(arena, charge, Span::kIdle)) return span->block();
  }
  Span* span = Take(own, charge, Span::kReleased);
  if (span == nullptr) span = &TakeFromNewRegion(own, charge);
  grown += charge;
  PopulatePages(span->start(), charge);
  return span->block();
}

void Spans::Free(void* block, size_t slack, size_t most_idle) {
  Span& span = Span::Of(block);
  Arena& arena = arenas_[span.arena];
  {
    const MutexLock lock(arena.mutex);
    PoisonAllButLinks(span);
    arena.heap.Give(span, Span::kIdle, /*is_oldest=*/span.size > slack / kLargeBlocksInSlack);
  }
  // Most calls need not read the other arenas' lines.
  if (arena.idle_bytes() > most_idle / arenas_.size()) Release(most_idle, SIZE_MAX);
}

void Spans::Release(size_t keep, size_t most) {
  for (size_t released = 0; released < most;) {
    const size_t idle = IdleBytes();
    if (idle <= keep) return;
    Arena& idlest = *std::ranges::max_element(arenas_, {}, &Arena::idle_bytes);
    const size_t step = ReleaseOldest(idlest, std::max(idle - keep, kLeastRelease));
    if (step == 0) return;
    released += step;
  }
}

void Spans::StartUnmapping() {
  unmaps_.store(true);
  for (Arena& arena : arenas_) {
    for (std::span<char> pages; Unmap(arena, pages);) {
      const MutexLock lock(arena.mutex);
      Span* const span = arena.heap.TakeReleased(3 * PageSize());
      if (span == nullptr) break;
      pages = arena.heap.CutOutPages(*span);
    }
  }
}

void Spans::LockAll() {
  for (Arena& arena : arenas_) arena.mutex.Lock();
}

void Spans::UnlockAll() {
  for (Arena& arena : arenas_) arena.mutex.Unlock();
}

size_t Spans::GapBytes() const {
  size_t bytes = stuck_.load() ? IdleBytes() : 0;
  for (const Arena& arena : arenas_) bytes += arena.gap_bytes();
  return bytes;
}

size_t Spans::IdleBytes() const {
  size_t bytes = 0;
  for (const Arena& arena : arenas_) bytes += arena.idle_bytes();
  return bytes;
}

Span* Spans::Take(size_t arena, size_t size, Span::State state) {
  Arena& chosen = arenas_[arena & (arenas_.size() - 1)];
  if (state == Span::kIdle && chosen.idle_bytes() < size) return nullptr;
  const MutexLock lock(chosen.mutex);
  return chosen.heap.Take(size, state);
}

Span& Spans::TakeFromNewRegion(size_t arena, size_t size) {
  arena &= arenas_.size() - 1;
  // All of a locked region would be resident at once.
  if (!unmaps_.load() && !CanReleasePages()) StartUnmapping();
  const bool unmaps = unmaps_.load();
  const size_t least = unmaps ? kRegionWhileUnmapping : region_size_ / arenas_.size();
  const size_t bytes = RoundUp(std::max(size + kCacheLine, least), PageSize());
  char* const region = MapPages(bytes);
  if (!ForbidHugePages(region, bytes) && !unmaps) {
    DiscardPages(region, bytes);
    throw std::bad_alloc();
  }
  Span& span = Span::Fill({region, bytes}, static_cast<uint8_t>(arena));
  Arena& chosen = arenas_[arena];
  const MutexLock lock(chosen.mutex);
  return chosen.heap.Cut(span, size, unmaps ? Span::kIdle : Span::kReleased);
}

// Returns how much it gave back. The span counts as in use while the system takes its pages.
size_t Spans::ReleaseOldest(Arena& arena, size_t most) {
  Span* span = nullptr;
  char* from = nullptr;
  size_t size = 0;
  {
    const MutexLock lock(arena.mutex);
    Span* const idle = arena.heap.TakeOldest(most);
    if (idle == nullptr) return 0;
    PoisonAllButLinks(*idle);
    from = idle->start();
    size = idle->size;
    span = &arena.heap.Merge(*idle, Span::kReleased);
  }
  // The released neighbours have kept the pages at their ends, which may be whole pages now.
  const auto margin = static_cast<ptrdiff_t>(2 * PageSize());
  char* const first = from - std::min(margin, from - span->start() - ptrdiff_t{kCacheLine});
  char* const last = std::min(from + size + margin, span->start() + span->size);
  if (!unmaps_.load() && !ReleasePages(first, last - first)) StartUnmapping();

  std::span<char> pages;
  {
    const MutexLock lock(arena.mutex);
    span = &arena.heap.Merge(*span, Span::kReleased);
    if (unmaps_.load() || span->is_whole_region()) {
      pages = arena.heap.CutOutPages(*span);
    } else {
      arena.heap.Give(*span, Span::kReleased);
    }
  }
  return Unmap(arena, pages) ? size : 0;
}

// Where the system refuses, the pages become an idle region.
bool Spans::Unmap(Arena& arena, std::span<char> pages) {
  if (pages.empty()) return true;
  const bool unmapped = UnmapPages(pages.data(), pages.size());
  stuck_.store(!unmapped);
  if (unmapped) return true;
  const MutexLock lock(arena.mutex);
  arena.heap.Give(Span::Fill(pages, static_cast<uint8_t>(&arena - arenas_.data())), Span::kIdle);
  return false;
}

}  // namespace pannier
