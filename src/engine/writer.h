#ifndef PANNIER_ENGINE_WRITER_H_
#define PANNIER_ENGINE_WRITER_H_

#include <cstddef>
#include <cstdint>
#include <utility>

#include "engine/allocator.h"
#include "engine/budget.h"
#include "engine/entry.h"
#include "engine/lanes.h"
#include "engine/reclaimer.h"

namespace pannier {

// Everything that a cache needs to get memory, account for it and give it back.
struct Memory {
  Memory(uint64_t budget_bytes, size_t shards, EntryLayout entry_layout)
      : shard_bits((shards - 1) << kShardShift),
        layout(entry_layout),
        allocator(budget_bytes),
        budget(budget_bytes) {}

  const uint64_t shard_bits;  // Those of a hash that this cache uses.
  const EntryLayout layout;
  const Allocator allocator;
  Lanes lanes{allocator};
  Budget budget;
  Reclaimer reclaimer{allocator, layout, budget, lanes};
};

// One write's use of a lane: it spends the lane's credit, and retires memory into the lane. The
// lane's mutex is held for as long as the Writer lives.
class Writer {
 public:
  Writer(Memory& memory, Lane& lane) : memory_(memory), lane_(lane) {}
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer() {
    ReclaimIfDue();
    const uint64_t quantum = memory_.budget.quantum();
    if (lane_.credit > 2 * quantum) ReturnCredit(lane_.credit - quantum);
  }

  Lane& lane() { return lane_; }
  size_t Charge(Extent extent) const { return memory_.allocator.Charge(extent); }

  // Returns whether the lane has `bytes` of credit, after drawing on the pool if need be.
  bool Afford(uint64_t bytes) {
    if (lane_.credit >= bytes || memory_.budget.Draw(lane_.credit, bytes)) return true;
    unaffordable_ = bytes;
    return false;
  }
  // What the last Afford that failed was asked for.
  uint64_t unaffordable() const { return unaffordable_; }

  // Spend and Allocate take only what has been afforded. Allocate throws std::bad_alloc.
  void Spend(uint64_t bytes) { lane_.credit -= bytes; }
  void Refund(uint64_t bytes) { lane_.credit += bytes; }
  void* Allocate(Extent extent) {
    void* const memory = memory_.allocator.Allocate(extent);
    Spend(Charge(extent));
    return memory;
  }
  // For memory that no reader has ever been able to reach.
  void Free(void* memory, Extent extent) {
    memory_.allocator.Free(memory, extent);
    Refund(Charge(extent));
  }

  // For memory that was just unlinked. Between one ReclaimIfDue and the next, or one look at
  // batch_is_full() and the next, a writer may retire Lane::kMostRetiredAtOnce items.
  void RetireEntry(Entry& entry, uint64_t hash) {
    Retire({&entry, {hash, kTagBits}}, memory_.layout.ExtentOf(entry).size);
  }
  // Of the index, where the keys that share the shard and `depth` directory bits of `hash` led.
  void RetireBlock(void* block, size_t size, uint64_t hash, int depth) {
    const uint64_t directory_bits = ((uint64_t{1} << depth) - 1) << kDirectoryShift;
    Retire({block, {hash, memory_.shard_bits | directory_bits}, size}, size);
  }

  bool batch_is_full() const { return lane_.retired_count >= Lane::kRetiredBatch; }

  void ReclaimIfDue() {
    if (batch_is_full() || lane_.retired_bytes > memory_.budget.quantum()) Reclaim();
  }

  // Frees what has been retired, but for a little that descheduled readers may hold back.
  void Reclaim() {
    memory_.reclaimer.Scan(lane_, Reclaimer::Stalls::kSkip);
    if (batch_is_full() || lane_.retired_bytes > kQuantaHeldBack * memory_.budget.quantum()) {
      ReclaimAll();
    }
  }

  void ReclaimAll() { memory_.reclaimer.Scan(lane_, Reclaimer::Stalls::kAwait); }

  // Leaves the lane with no retired memory and no credit.
  void Drain() {
    ReclaimAll();
    if (lane_.credit != 0) ReturnCredit(lane_.credit);
  }

 private:
  // More than this is worth waiting for: the lane may fall idle, and sit on it.
  static constexpr uint64_t kQuantaHeldBack = 8;

  void Retire(const Retired& item, size_t size) {
    lane_.retired[lane_.retired_count++] = item;
    lane_.retired_bytes += size;
  }

  void ReturnCredit(uint64_t bytes) {
    Spend(bytes);
    memory_.budget.Return(bytes);
  }

  Memory& memory_;
  Lane& lane_;
  uint64_t unaffordable_ = 0;
};

// Memory that has been afforded, and that goes back unless it is taken.
class Allocation {
 public:
  Allocation(Writer& writer, Extent extent)
      : writer_(writer), extent_(extent), memory_(writer.Allocate(extent)) {}
  Allocation(const Allocation&) = delete;
  Allocation& operator=(const Allocation&) = delete;
  ~Allocation() {
    if (memory_ != nullptr) writer_.Free(memory_, extent_);
  }

  void* get() const { return memory_; }
  void* Take() { return std::exchange(memory_, nullptr); }

 private:
  Writer& writer_;
  Extent extent_;
  void* memory_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_WRITER_H_
