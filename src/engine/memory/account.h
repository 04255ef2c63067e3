#ifndef PANNIER_ENGINE_MEMORY_ACCOUNT_H_
#define PANNIER_ENGINE_MEMORY_ACCOUNT_H_

#include <cstddef>
#include <cstdint>
#include <utility>

#include "engine/entry/dead_objects.h"
#include "engine/memory/memory.h"

namespace pannier {

// One write's use of a ThreadState: it spends the thread's credit, and retires memory. The state's
// mutex is held for as long as the Account lives.
class Account {
 public:
  Account(Memory& memory, ThreadState& thread, DeadObjects& dead)
      : memory_(memory), thread_(thread), dead_(dead) {}
  Account(const Account&) = delete;
  Account& operator=(const Account&) = delete;
  ~Account() {
    ReclaimIfDue();
    const uint64_t quantum = memory_.budget.quantum();
    if (thread_.credit > 2 * quantum) ReturnCredit(thread_.credit - quantum);
  }

  ThreadState& thread() { return thread_; }
  const Allocator& allocator() const { return memory_.allocator; }
  const TableMemory& table_memory() const { return memory_.tables; }
  size_t Charge(Extent extent) const { return memory_.allocator.Charge(extent); }

  // Returns whether the thread has `bytes` of credit, after drawing on the pool if need be.
  bool Afford(uint64_t bytes) {
    if (thread_.credit >= bytes || memory_.budget.Draw(thread_.credit, bytes)) return true;
    unaffordable_ = bytes;
    return false;
  }
  // What the last Afford that failed was asked for.
  uint64_t unaffordable() const { return unaffordable_; }

  // Spend and Allocate take only what has been afforded. Allocate throws std::bad_alloc.
  void Spend(uint64_t bytes) { thread_.credit -= bytes; }
  void Refund(uint64_t bytes) { thread_.credit += bytes; }
  void* Allocate(Extent extent) {
    void* const memory = memory_.allocator.Allocate(extent, thread_.cache);
    Spend(Charge(extent));
    return memory;
  }
  // For memory that no reader has ever been able to reach.
  void Free(void* memory, Extent extent) {
    memory_.allocator.Free(memory, extent);
    Refund(Charge(extent));
  }

  // Brings the charge for the allocator's overhead down to `most`. Returns whether it was higher.
  bool LowerOverheadCharge(uint64_t most) {
    const uint64_t charge = memory_.overhead_charge.load();
    if (charge <= most) return false;
    if (memory_.overhead_charge.Replace(charge, most)) Refund(charge - most);
    return true;
  }

  // For memory that was just unlinked. Between one ReclaimIfDue and the next, or one look at
  // batch_is_full() and the next, a writer may retire ThreadState::kMostRetiredAtOnce items.
  void RetireEntry(Entry& entry, uint64_t hash) {
    Retire({entry, hash, memory_.entries.ChargeOf(entry)});
    // An object may hold more than memory, so its deleter does not wait for a batch.
    if (entry.has(Entry::kObject)) urgent_ = true;
  }
  void RetireBlock(void* block, Extent extent, uint64_t hash, int depth) {
    Retire({block, extent, hash, depth});
  }

  bool batch_is_full() const { return thread_.retired_count >= ThreadState::kRetiredBatch; }

  void ReclaimIfDue() {
    if (urgent_ || batch_is_full() || thread_.retired_bytes > memory_.budget.quantum()) Reclaim();
  }

  // Frees what has been retired, but for a little that descheduled readers may hold back.
  void Reclaim() {
    urgent_ = false;
    memory_.reclaimer.Scan(thread_, Reclaimer::Stalls::kSkip, dead_);
    if (batch_is_full() || thread_.retired_bytes > kQuantaHeldBack * memory_.budget.quantum()) {
      ReclaimAll();
    }
  }

  void ReclaimAll() { memory_.reclaimer.Scan(thread_, Reclaimer::Stalls::kAwait, dead_); }

  // Leaves the thread with no retired memory, no cached slots and no credit.
  void Drain() {
    ReclaimAll();
    FlushThreadCache();
    ReturnAllCredit();
  }
  void FlushThreadCache() {
    if (thread_.cache != nullptr) memory_.allocator.Flush(*thread_.cache);
  }
  void ReturnAllCredit() {
    if (thread_.credit != 0) ReturnCredit(thread_.credit);
  }

 private:
  // More than this is worth waiting for: the thread may fall idle, and sit on it.
  static constexpr uint64_t kQuantaHeldBack = 8;

  void Retire(const Retired& item) {
    thread_.retired[thread_.retired_count++] = item;
    thread_.retired_bytes += item.size();
  }

  void ReturnCredit(uint64_t bytes) {
    Spend(bytes);
    memory_.budget.Return(bytes);
  }

  Memory& memory_;
  ThreadState& thread_;
  DeadObjects& dead_;
  uint64_t unaffordable_ = 0;
  bool urgent_ = false;
};

// Memory that has been afforded, and that goes back unless it is taken.
class Allocation {
 public:
  Allocation(Account& account, Extent extent)
      : account_(account), extent_(extent), memory_(account.Allocate(extent)) {}
  Allocation(const Allocation&) = delete;
  Allocation& operator=(const Allocation&) = delete;
  ~Allocation() {
    if (memory_ != nullptr) account_.Free(memory_, extent_);
  }

  void* get() const { return memory_; }
  void* Take() { return std::exchange(memory_, nullptr); }

 private:
  Account& account_;
  Extent extent_;
  void* memory_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_MEMORY_ACCOUNT_H_
