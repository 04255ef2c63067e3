// How readers go without locks, and why the memory that they read is never freed under them.
//
// The states of an entry
//
//   private ──link──> linked ──unlink──> retired ──scan──> freed
//                                           └──scan──> orphaned ──last release──> freed
//
// A writer builds an entry in private, and links and unlinks it under its shard's lock. A retired
// entry waits in the writer's ThreadState until a scan of all those shows that no lookup can reach
// it. If it is still pinned then, it is orphaned: whoever releases the last pin frees it. It is
// charged to the budget in every state but the last. The index's segments and directories are
// retired in the same way, but cannot be pinned. A reservation is an orphan from the start, until
// it is linked. Compaction moves an entry or a segment by linking a copy and retiring the original.
//
// The reader
//
//   R1  thread.lookup = the key's hash      exchange, seq_cst
//   R2  load the index's words              seq_cst
//   R3  read an entry, if its tag is that of the hash
//   R4  a free pin slot = the entry         release (with no slot free: add to the entry's count)
//       update the policy's state           compare-and-swap, relaxed (see below)
//   R5  thread.lookup = 0                   release
//   ... use the value; then, from any thread
//   R6  the pin slot = 0                    exchange, acq_rel
//
// So a reader announces the hash it is after, not the address that it found. One fence then covers
// the index and the entry alike, and a lookup never has to check and retry. A put that prefetches
// what it will touch is such a reader too, and pins nothing.
//
// The writer
//
//   W1  unlink                              release
//   W2  fence                               seq_cst
//   W3  load each thread's lookup           acquire; keep whatever that hash could reach
//   W4  load that thread's pin slots        acquire; turn a pin on a retired entry into a count
//   W5  load the entry's count              acquire; free it if zero, or else orphan it
//
// Why that is enough, by the C++ memory model and so on any processor
//
// - An entry is complete before it is seen: linking is a release store, and R2 acquires.
// - R1, R2 and W2 have one total order. If W2 comes before R1, then R2 sees W1, and the reader
//   cannot reach the memory. Otherwise W3 sees R1 or something later. If it sees R1, the memory is
//   kept. Anything later was a release that follows R3 and R4, so their reads are over and their
//   pin is visible to W4 or W5. A thread is listed, seq_cst, before its first R1, so the same
//   argument puts it into the scan.
// - W1 leaves alone the earlier copies of the segment, in which the entry is still linked. But the
//   route to the new copy was stored before W1, under the shard's lock. So an R2 that follows W2
//   takes that route, and a reader that is in an old copy falls under the second case above.
// - W4 raises the count first, and then marks the slot with a compare-and-swap. Against R6's
//   exchange exactly one comes first: either the reader sees the mark and lowers the count, or the
//   writer sees the slot changed and lowers it itself.
// - If W4 finds the slot changed, it acquires R6, so the reader has done with the value. That holds
//   for a slot in use again too, because R4 acquires the emptied slot before it releases it anew.
// - The count is lowered acq_rel. It is raised by W4, or ahead of a release that W5 follows: R5,
//   the end of another pin, or the shard's unlock. Orphaning sets a bit in the same word. So
//   exactly one thread sees "orphaned and no pins", after all others' reads.
//
// The states of `adaptive`
//
// Each slot has a word of policy state in its segment. It is all that a reader writes in the index.
//
// - A reader touches it between R2 and R5, so by the argument above the segment is still there.
// - A writer stores it under the shard's lock: not zero before it fills the slot, and zero after it
//   clears the slot. A reader's compare-and-swap only turns one state that is not zero into
//   another. So under the lock, a slot has a state exactly while it has an entry, and a sweep can
//   trust that.
// - Nothing else depends on a state but the choice of victims, so the remaining races are harmless.
//   A hit is lost if it updates a segment that has been copied, or if a writer overwrites it. A hit
//   counts for another entry if that has taken the slot since R2.
//
// What it costs
//
// - A scan reads a line of every thread, so retired memory is scanned for in batches.
// - A reader that is descheduled between R1 and R5 holds back the entries with its tag, and the
//   segments and directories on its hash's way; a lookup of many keys holds back everything. A
//   writer leaves those for its next scan. It waits if they fill its batch, are large, or are the
//   only room to be had; so with more busy threads than cores, overwriting one hot key goes at the
//   scheduler's pace. No lock is taken and no user code runs between R1 and R5, so the wait ends.
// - A thread that holds more pins than it has slots writes to the entries' own lines.
#ifndef PANNIER_ENGINE_MEMORY_RECLAIMER_H_
#define PANNIER_ENGINE_MEMORY_RECLAIMER_H_

#include <atomic>
#include <bitset>
#include <cstdint>
#include <span>

#include "engine/alloc/allocator.h"
#include "engine/entry/dead_objects.h"
#include "engine/entry/entry_store.h"
#include "engine/memory/budget.h"
#include "engine/memory/thread_states.h"
#include "engine/support/interleave.h"
#include "engine/support/ref_counted.h"

namespace pannier {

// From R1 to R5. While it lives, the index may be searched for `hash`.
class Lookup {
 public:
  Lookup(ThreadState& thread, uint64_t hash) : thread_(thread) { Begin(thread, hash); }
  // For any number of hashes. It holds back whatever is retired meanwhile.
  explicit Lookup(ThreadState& thread) : thread_(thread) { Announce(thread, kAnyHash); }
  Lookup(const Lookup&) = delete;
  Lookup& operator=(const Lookup&) = delete;
  ~Lookup() { End(thread_); }

  // For a lookup that does not end with a scope.
  static void Begin(ThreadState& thread, uint64_t hash) { Announce(thread, hash | kOneHash); }
  static void End(ThreadState& thread) {
    MayInterleave();
    thread.lookup.store(0, std::memory_order_release);
  }

  // Pins an entry that the thread's lookup has found, until the result is released.
  // Returns null only if the entry has a billion pins already.
  static void* Pin(ThreadState& thread, Entry& entry) {
    return IsFirstPinFree(thread) ? PinFirst(thread, entry) : PinElsewhere(thread, entry);
  }
  // The two halves of the usual Pin.
  static bool IsFirstPinFree(const ThreadState& thread) { return IsFree(thread.pins.front()); }
  static void* PinFirst(ThreadState& thread, Entry& entry) {
    return PinIn(thread.pins.front(), entry);
  }
  // Also for an entry that is pinned already, or that no other thread can free meanwhile.
  static void* PinByCount(Entry& entry);

  static constexpr uint64_t kInSlot = 1;

  static bool CanReach(uint64_t lookup, HashScope scope) {
    return lookup == kAnyHash || scope.Covers(lookup);
  }

 private:
  // An announced hash has the first of these set, so it is never zero. No scope has that bit.
  static constexpr uint64_t kOneHash = 0x80;
  static constexpr uint64_t kAnyHash = 1;
  static_assert((kOneHash & kMarkBits) != 0);

  static void Announce(ThreadState& thread, uint64_t word) {
    thread.lookup.exchange(word, std::memory_order_seq_cst);
  }
  static bool IsFree(const std::atomic<uint64_t>& slot) {
    return slot.load(std::memory_order_acquire) == 0;
  }
  static void* PinIn(std::atomic<uint64_t>& slot, Entry& entry) {
    MayInterleave();
    slot.store(WordOf(&entry), std::memory_order_release);
    return reinterpret_cast<char*>(&slot) + kInSlot;
  }
  static void* PinElsewhere(ThreadState& thread, Entry& entry);

  ThreadState& thread_;
};

class Reclaimer {
 public:
  // Whether a scan waits for a reader that has been descheduled in the middle of a lookup.
  enum class Stalls { kSkip, kAwait };

  // Each orphan has a hold on `owner`, which keeps all these parts alive.
  Reclaimer(const Allocator& allocator, const EntryStore& entries, Budget& budget,
            ThreadStates& threads, RefCounted& owner, uint64_t shard_bits)
      : allocator_(allocator),
        entries_(entries),
        budget_(budget),
        threads_(threads),
        owner_(owner),
        shard_bits_(shard_bits) {}

  // From W2 to W5, for what `thread` has retired. Freed bytes become the thread's credit. The
  // caller holds the thread's mutex.
  void Scan(ThreadState& thread, Stalls stalls, DeadObjects& dead);

  // A pin is the address of a slot with kInSlot added, or else that of an entry that counts it.
  static bool IsInSlot(void* pin) { return (WordOf(pin) & kInSlot) != 0; }
  static Entry& EntryOf(void* pin) {
    return *AddressIn<Entry>(IsInSlot(pin) ? SlotOf(pin).load() : WordOf(pin), ~kCounted);
  }

  // R6, for a pin in a slot. Returns the entry if a writer has counted the pin meanwhile.
  static Entry* ReleaseSlot(void* pin) {
    const uint64_t word = SlotOf(pin).exchange(0, std::memory_order_acq_rel);
    return (word & kCounted) != 0 ? AddressIn<Entry>(word, ~kCounted) : nullptr;
  }
  // Returns whether this was the last pin of an orphan, which then goes to FreeOrphan.
  static bool ReleaseCount(Entry& entry) {
    MayInterleave();
    return entry.counted_pins().fetch_sub(1, std::memory_order_acq_rel) == kOrphaned + 1;
  }

  // Makes a private entry an orphan and returns its one pin, and the reverse.
  void* Orphan(Entry& entry);
  void Adopt(Entry& entry);

  // The caller then drops the orphan's hold.
  void FreeOrphan(Entry& entry, DeadObjects& dead);

  // What the large entries that pin slots hold are charged, other than orphans. Every thread is
  // locked.
  uint64_t LargePinnedBytes() const;

  // What orphans are charged. It falls only after their bytes are back in the pool.
  uint64_t orphan_bytes() const { return orphan_bytes_.load(std::memory_order_acquire); }

 private:
  friend class Lookup;

  static constexpr uint64_t kInSlot = Lookup::kInSlot;
  static std::atomic<uint64_t>& SlotOf(void* pin) {
    return *AddressIn<std::atomic<uint64_t>>(WordOf(pin) - kInSlot);
  }

  // Set in the address in a slot, once the pin is in the entry's count.
  static constexpr uint64_t kCounted = 1;
  // Set in an entry's count once the cache has let go of it.
  static constexpr uint32_t kOrphaned = uint32_t{1} << 31;

  // Which of a thread's retired items must wait for another scan.
  using Kept = std::bitset<std::tuple_size_v<decltype(ThreadState::retired)>>;

  Kept InReach(const ThreadState& reader, std::span<const Retired> retired, Stalls stalls) const;
  static void CountPins(ThreadState& reader, std::span<const Retired> retired);
  // These return the bytes that they freed.
  uint64_t Dispose(const Retired& item, ThreadCache* cache, DeadObjects& dead);
  uint64_t Destroy(Entry& entry, uint64_t charge, ThreadCache* cache, DeadObjects& dead);
  void CountOrphan(uint64_t charge);
  void UncountOrphan(uint64_t charge);

  const Allocator& allocator_;
  const EntryStore& entries_;
  Budget& budget_;
  ThreadStates& threads_;
  RefCounted& owner_;
  const uint64_t shard_bits_;
  alignas(kCacheLine) std::atomic<uint64_t> orphan_bytes_{0};
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_MEMORY_RECLAIMER_H_
