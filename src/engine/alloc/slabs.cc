#include "engine/alloc/slabs.h"

#include <algorithm>
#include <bit>
#include <new>

#include "engine/alloc/host_allocator.h"
#include "engine/alloc/pages.h"

namespace pannier {
namespace {

// One counter for each slab of the budget, up to 64 GiB.
constexpr uint64_t kMostCounters = 1 << 20;

// Each slab that is closed is the sparsest of this many, and each of those is a cache miss.
constexpr int kSlabsCompared = 4;
constexpr int kMostClosedAtOnce = 16;

}  // namespace

// The start of a slab. Its bin's mutex guards it. Free slots are bits here rather than a list
// through the slots, so that nothing cold is touched under that lock.
struct Slabs::Slab {
  static constexpr size_t kWordBits = 64;

  static Slab& Of(const void* slot) { return *AddressIn<Slab>(WordOf(slot), ~(kSlabSize - 1)); }

  Slab(uint32_t from_chunk, size_t slots) : chunk(from_chunk) {
    for (size_t first = 0; first < slots; first += kWordBits) {
      free[first / kWordBits] = ~uint64_t{0} >> (kWordBits - std::min(slots - first, kWordBits));
      words_with_free |= uint32_t{1} << (first / kWordBits);
    }
  }

  char* slots() { return reinterpret_cast<char*>(this) + kSlabHeaderSize; }
  bool full() const { return words_with_free == 0; }

  void* Take(size_t slot_size) {
    const int word = std::countr_zero(words_with_free);
    const size_t slot = word * kWordBits + std::countr_zero(free[word]);
    free[word] &= free[word] - 1;
    if (free[word] == 0) words_with_free &= words_with_free - 1;
    ++used;
    return slots() + slot * slot_size;
  }

  void Give(void* memory, uint32_t slot_size) {
    const size_t slot = static_cast<uint32_t>(static_cast<char*>(memory) - slots()) / slot_size;
    free[slot / kWordBits] |= uint64_t{1} << (slot % kWordBits);
    words_with_free |= uint32_t{1} << (slot / kWordBits);
    --used;
  }

  Slab* previous = nullptr;
  Slab* next = nullptr;
  const uint32_t chunk;
  uint32_t words_with_free = 0;
  uint32_t used = 0;
  bool closed = false;
  std::array<uint64_t, kSlabSize / kSmallestSlot / kWordBits> free{};
};

Slabs::Slabs(uint64_t budget)
    : near_mask_(std::bit_ceil(std::min(budget / kSlabSize, kMostCounters)) - 1),
      closed_near_(near_mask_ + 1),
      pool_(budget) {}

size_t Slabs::FixedCharge() const {
  return host::Charge({sizeof(Slabs), Extent::kLineAligned}) +
         host::Charge({closed_near_.size() * sizeof(closed_near_.front())});
}

size_t Slabs::Allocate(Kind kind, std::span<void*> slots, size_t& grown) {
  static_assert(sizeof(Slab) <= kSlabHeaderSize);
  const SizeClass& size_class = kClassTable[kind.size_class];
  Bin& bin = BinOf(kind);
  const MutexLock lock(bin.mutex);
  if (bin.open == nullptr) {
    const SlabPool::Slab empty = pool_.Take(grown);
    Open(bin, *new (empty.memory) Slab(empty.chunk, size_class.slots));
    if (bin.slabs++ == 0) bins_in_use_.Add(1);
  }
  Slab& slab = *bin.open;
  size_t count = 0;
  while (count < slots.size() && !slab.full()) slots[count++] = slab.Take(size_class.slot_size);
  if (slab.full()) TakeOutOfRing(bin, slab);
  bin.used += count;
  ReportWaste(kind, bin);
  return count;
}

void Slabs::Free(Kind kind, std::span<void* const> slots) {
  for (const void* slot : slots) PrefetchToWrite(&Slab::Of(slot), kSlabHeaderSize);
  Bin& bin = BinOf(kind);
  const MutexLock lock(bin.mutex);
  for (void* slot : slots) {
    Slab& slab = Slab::Of(slot);
    if (slab.full() && !slab.closed) Open(bin, slab);
    slab.Give(slot, kClassTable[kind.size_class].slot_size);
    if (slab.used != 0) continue;
    if (slab.closed) {
      --bin.closed_slabs;
      closed_near_[NearOf(&slab)].Subtract(1);
    } else {
      TakeOutOfRing(bin, slab);
    }
    if (--bin.slabs == 0) bins_in_use_.Subtract(1);
    pool_.Give({reinterpret_cast<char*>(&slab), slab.chunk});
  }
  bin.used -= slots.size();
  ReportWaste(kind, bin);
}

bool Slabs::CloseSome() {
  int closed = 0;
  for (size_t turns = 0; turns < kSizeClasses && closed < kMostClosedAtOnce; ++turns) {
    const size_t size_class = next_class_to_close_.load();
    next_class_to_close_.store((size_class + 1) % kSizeClasses);
    Bin& bin = BinOf({size_class, true});
    if (bin.reported_waste.load() == 0) continue;
    const MutexLock lock(bin.mutex);
    while (closed < kMostClosedAtOnce && CloseSparsest(size_class, bin)) ++closed;
  }
  return closed != 0;
}

// Unless the other open slabs would then lack room for all that is in use.
bool Slabs::CloseSparsest(size_t size_class, Bin& bin) {
  if (bin.open == nullptr) return false;
  if ((bin.slabs - bin.closed_slabs - 1) * kClassTable[size_class].slots < bin.used) return false;
  Slab* sparsest = bin.open;
  for (int i = 0; i < kSlabsCompared; ++i, bin.open = bin.open->next) {
    if (bin.open->used < sparsest->used) sparsest = bin.open;
  }
  TakeOutOfRing(bin, *sparsest);
  sparsest->closed = true;
  ++bin.closed_slabs;
  closed_near_[NearOf(sparsest)].Add(1);
  return true;
}

bool Slabs::IsClosed(size_t size_class, const void* slot) {
  const MutexLock lock(BinOf({size_class, true}).mutex);
  return Slab::Of(slot).closed;
}

// At the back, so that it has gathered more free slots by the time that it serves.
void Slabs::Open(Bin& bin, Slab& slab) {
  if (bin.open == nullptr) {
    bin.open = slab.previous = slab.next = &slab;
    return;
  }
  slab.next = bin.open;
  slab.previous = bin.open->previous;
  slab.previous->next = slab.next->previous = &slab;
}

void Slabs::TakeOutOfRing(Bin& bin, Slab& slab) {
  slab.previous->next = slab.next;
  slab.next->previous = slab.previous;
  if (bin.open == &slab) bin.open = slab.next == &slab ? nullptr : slab.next;
}

// In whole slabs, so that the shared total is seldom written.
void Slabs::ReportWaste(Kind kind, Bin& bin) {
  const uint32_t slots = kClassTable[kind.size_class].slots;
  const size_t free_slots = bin.slabs * slots - bin.used;
  const uint64_t reported_slots = bin.reported_waste.load() / kSlabSize * slots;
  if (free_slots >= reported_slots && free_slots < reported_slots + 2 * slots) return;
  const uint64_t waste = free_slots / slots * kSlabSize;
  (kind.movable ? waste_ : fixed_waste_).Add(waste - bin.reported_waste.load());
  bin.reported_waste.store(waste);
}

void Slabs::LockAll() {
  for (Bin& bin : bins_) bin.mutex.Lock();
  pool_.mutex().Lock();
}

void Slabs::UnlockAll() {
  pool_.mutex().Unlock();
  for (Bin& bin : bins_) bin.mutex.Unlock();
}

}  // namespace pannier
