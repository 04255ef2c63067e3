#ifndef PANNIER_ENGINE_MEMORY_BUDGET_H_
#define PANNIER_ENGINE_MEMORY_BUDGET_H_

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "base/relaxed.h"
#include "engine/support/interleave.h"
#include "engine/support/mutex.h"

namespace pannier {

// The cache's one budget. Each of its bytes is in one of three places: the pool, a thread's credit,
// or charged for memory that the cache holds. Memory is allocated only against credit, and its
// charge comes back only once it is freed, so the cache cannot hold more than the budget.
//
// Threads draw and return credit a quantum at a time, so that most puts never touch the pool.
class Budget {
 public:
  explicit Budget(uint64_t total) : total_(total), pool_(total) { ShareAmong(1); }

  uint64_t total() const { return total_.load(std::memory_order_relaxed); }
  uint64_t pool() const { return pool_.load(std::memory_order_acquire); }
  uint64_t quantum() const { return quantum_.load(); }

  // The most that entries could have if the cache held nothing else that it can free.
  uint64_t ceiling() const { return total() - std::min(permanent(), total()); }
  uint64_t permanent() const { return permanent_.load(); }
  // Notes that charged bytes will stay so until the cache closes.
  void MarkPermanent(uint64_t bytes) { permanent_.Add(bytes); }

  // Tops `credit` up to `bytes` or more. If the pool is too low for that, changes nothing.
  bool Draw(uint64_t& credit, uint64_t bytes) {
    const uint64_t lack = bytes - credit;
    uint64_t pool = pool_.load(std::memory_order_relaxed);
    uint64_t drawn = 0;
    do {
      if (pool < lack) return false;
      drawn = lack + std::min(pool - lack, quantum());
      MayInterleave();
    } while (!pool_.compare_exchange_weak(pool, pool - drawn, std::memory_order_acquire,
                                          std::memory_order_relaxed));
    credit += drawn;
    return true;
  }

  void Return(uint64_t bytes) { pool_.fetch_add(bytes, std::memory_order_release); }

  // Changes the total, unless another thread just has. The caller takes a decrease out of a
  // thread's credit, and returns an increase to the pool.
  bool ChangeTotal(uint64_t from, uint64_t to) { return total_.compare_exchange_strong(from, to); }

  // Sizes the quantum so that idle credit stays a small part of the budget with this many threads.
  void ShareAmong(size_t threads) {
    const size_t shares = std::clamp<size_t>(threads, 1, kMostShares);
    quantum_.store(std::min(kMaxQuantum, total() / kQuantaInBudget / shares));
  }

  // A smaller quantum would leave nothing to do in batches. Where there are more threads than this,
  // a writer takes other threads' credit before it evicts.
  static constexpr size_t kMostShares = 8;

 private:
  // A thread keeps up to two quanta of credit and one of retired memory: all together, under 1%.
  static constexpr uint64_t kQuantaInBudget = 512;
  // Beyond this, a visit to the pool costs nothing next to copying the values.
  static constexpr uint64_t kMaxQuantum = 32 << 10;

  std::atomic<uint64_t> total_;
  Relaxed<uint64_t> quantum_;
  Relaxed<uint64_t> permanent_;
  alignas(kCacheLine) std::atomic<uint64_t> pool_;
};

// An empty cache may still hold a little that it cannot free: some history, a timer wheel, the
// entry's own segment. Leaving room for that spares evicting everything only to refuse the put.
constexpr bool CouldEverFit(uint64_t charge, uint64_t ceiling) {
  constexpr uint64_t kCeilingsInResidue = 32;
  constexpr uint64_t kLeastResidue = 3 << 10;
  return charge + kLeastResidue <= ceiling - ceiling / kCeilingsInResidue;
}

}  // namespace pannier

#endif  // PANNIER_ENGINE_MEMORY_BUDGET_H_
