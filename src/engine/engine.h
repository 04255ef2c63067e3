#ifndef PANNIER_ENGINE_ENGINE_H_
#define PANNIER_ENGINE_ENGINE_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "base/clock.h"
#include "base/relaxed.h"
#include "engine/entry/freshness.h"
#include "engine/entry/key_hasher.h"
#include "engine/events/observer.h"
#include "engine/memory/request_clock.h"
#include "engine/ops/evictor.h"
#include "engine/ops/working_set.h"
#include "engine/shard/shard.h"
#include "engine/shard/write_context.h"
#include "engine/support/maintainer.h"
#include "pannier/cache.h"
#include "policy/kind.h"

namespace pannier {

// The parts of a cache, and how a thread gets at them. The calls themselves are in get.h, put.h,
// loads.h, scan.h and upkeep.h. It lives until the cache has closed and nothing else holds it.
class Engine {
 public:
  // Only the bits of `hash_mask` survive in a key's hash, so that tests can force collisions.
  static Cache Open(const Options& options, Hook hook = {}, uint64_t hash_mask = ~uint64_t{0});
  static Engine& Of(const Cache& cache) { return *cache.engine_; }

  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;

  void Close() noexcept;
  bool closed() const { return closed_.load(); }

  void Hold() { memory_.reclaimer.Hold(); }
  void DropHold() {
    if (memory_.reclaimer.DropHold()) delete this;
  }

  const Options& options() const { return options_; }
  Memory& memory() { return memory_; }
  const KeyHasher& hasher() const { return hasher_; }
  Clock& clock() { return *clock_; }
  RequestClock& requests() { return requests_; }
  const Freshness& freshness() const { return freshness_; }
  Observer& observer() { return observer_; }
  Recorder& recorder() { return observer_.recorder(); }
  Evictor& evictor() { return evictor_; }
  Maintainer& maintainer() { return maintainer_; }
  WorkingSetHost& working_set() { return working_set_; }
  const Policy::Traits& traits() const { return traits_; }

  std::span<Shard> shards() { return shards_; }
  Shard& ShardOf(uint64_t hash) { return shards_[(hash & memory_.shard_bits) >> kShardShift]; }

  DeferredCallbacks NewCallbacks() { return {memory_.entries, observer_}; }

  // Calls read(thread) with a thread that no other thread is using.
  template <typename Function>
  auto Read(Function read) {
    if (ThreadState* const thread = memory_.threads.Own()) return read(*thread);
    ThreadState& thread = AddThreadState();
    const MutexLock lock(thread.mutex);
    return read(thread);
  }

  // Calls write(writer) with a WriteContext on this thread's thread. Then, with no lock held, runs
  // the user's code that this came to owe.
  template <typename Function>
  auto Write(Function write) {
    ThreadState& thread = CurrentThreadState();
    DeferredCallbacks callbacks = NewCallbacks();
    const MutexLock lock(thread.mutex);
    WriteContext writer(memory_, thread, callbacks);
    return write(writer);
  }

  // As Write, but with all other writers stopped, and no credit or retired memory in any thread.
  template <typename Function>
  [[gnu::noinline]] auto WriteAlone(Function write) {
    ThreadState* const own = memory_.threads.Own();
    DeferredCallbacks callbacks = NewCallbacks();
    const ThreadStates::AllLocked all(memory_.threads);
    for (ThreadState& thread : memory_.threads) WriteContext(memory_, thread, callbacks).Drain();
    WriteContext writer(memory_, own != nullptr ? *own : memory_.threads.common(), callbacks);
    return write(writer);
  }

  void DrainThreads() {
    WriteAlone([](WriteContext& /*writer*/) {});
  }

  // For a write that returns a Status. Where it finds no room, that may lie with other threads, so
  // it runs once more with those stopped. Then its answer is certain.
  template <typename Function>
  Status WriteNeedingRoom(Function write) {
    const Status status = Write(write);
    if (status != Status::kPinned && status != Status::kValueTooLarge) [[likely]] {
      return status;
    }
    return WriteAlone(write);
  }

  // The time in requests, without counting one.
  uint64_t Now(WriteContext& writer) const { return requests_.Now(writer.thread()); }

  // Throws std::invalid_argument unless the cache could work in `budget`.
  void CheckBudget(uint64_t budget) const;

  // What is charged for the engine itself, with neither policy nor contents. All threads are
  // locked.
  uint64_t FixedCharge();

  // Throws as Cache::StartTrace does.
  void StartTrace(const TraceOptions& trace);

  // Every lock of the cache, for a fork.
  void LockAll() ABSL_NO_THREAD_SAFETY_ANALYSIS;
  void UnlockAll() ABSL_NO_THREAD_SAFETY_ANALYSIS;

  // Counted here rather than in threads, since a load is slow in any case.
  struct alignas(kCacheLine) LoadCounts {
    // Sequentially consistent, so that either an EraseTag sees the load, or the loader sees what
    // happened before that call.
    std::atomic<uint64_t> begun{0};
    Relaxed<uint64_t> completed;
    Relaxed<uint64_t> failed;
  };
  LoadCounts& load_counts() { return load_counts_; }

  // Where SetBudget is heading. Calls that overlap all head for the latest.
  std::atomic<uint64_t>& budget_target() { return budget_target_; }

 private:
  // What must exist before the policies do, which in turn decide how entries are laid out.
  struct Foundation {
    Options options;
    std::unique_ptr<Clock> clock;
    std::vector<Shard> shards;
    Policies policies;
  };

  Engine(Foundation foundation, Hook hook, uint64_t hash_mask);
  ~Engine();

  // This thread's thread: its own if it can have one, or else the common one.
  ThreadState& CurrentThreadState() {
    ThreadState* const thread = memory_.threads.Own();
    return thread != nullptr ? *thread : AddThreadState();
  }
  ThreadState& AddThreadState();
  bool HasRoomForThreadState() const;

  const Options options_;
  std::unique_ptr<Clock> clock_;
  std::vector<Shard> shards_;
  const Policy::Traits traits_;
  Observer observer_;
  const Freshness freshness_;
  Memory memory_;
  const KeyHasher hasher_;
  ShardContext context_;
  Evictor evictor_;
  Maintainer maintainer_;
  WorkingSetHost working_set_{*this};
  // Charged in advance, so that a thread's first get evicts nobody. Under the common thread's
  // mutex.
  uint64_t thread_allowance_ = 0;
  std::atomic<uint64_t> budget_target_;
  std::atomic<bool> closed_{false};
  RequestClock requests_;
  LoadCounts load_counts_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENGINE_H_
