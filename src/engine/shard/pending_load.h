#ifndef PANNIER_ENGINE_SHARD_PENDING_LOAD_H_
#define PANNIER_ENGINE_SHARD_PENDING_LOAD_H_

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "base/clock.h"
#include "engine/support/hashed_key.h"
#include "engine/support/ref_counted.h"
#include "pannier/value.h"

namespace pannier {

// One load of one key, shared by the claims of its loader and its waiters. It keeps its cache
// alive. All that can change is guarded by the mutex of the key's shard.
//
// While a load is in its shard's table, callers join it and its value may be stored. Any write to
// the key takes it out, which is how an erase or a put wins over the load.
class PendingLoad : public std::enable_shared_from_this<PendingLoad> {
 public:
  struct Outcome {
    Value value;
    std::exception_ptr error;
    // The value has a tag that was erased while it loaded. Some waiters may have come after that,
    // so none is given it, and they ask again.
    bool spoiled = false;
  };

  PendingLoad(RefCounted& cache, HashedKey key, Nanos now, std::thread::id loader_thread);
  PendingLoad(const PendingLoad&) = delete;
  PendingLoad& operator=(const PendingLoad&) = delete;
  ~PendingLoad();

  HashedKey key() const { return {key_, hash_}; }

  // The value's tags are not known until it has loaded, so the erased ones are remembered.
  void NoteErasedTag(uint64_t hash) noexcept;
  bool WasErased(uint64_t tag_hash) const {
    return any_tag_erased_ || std::ranges::count(erased_tags_, tag_hash) != 0;
  }

  // The caller holds the shard's mutex for the first of these, and not for the second.
  void End(Outcome outcome);
  void WakeWaiters();

  // These need no lock. In the child of a fork, whose loaders may be gone, every earlier load has
  // ended, and is spoiled unless it had an outcome by then.
  bool ended() const;
  bool AwaitEnd(std::chrono::steady_clock::time_point deadline);  // Unless it has ended.
  const Outcome& outcome() const { return outcome_; }             // Once it has ended.

  RefCounted& owner;
  const Nanos start;
  // The thread that runs the loader inside GetOrLoad, if that is where it runs.
  const std::thread::id loader;

  std::vector<std::function<void()>> listeners;

 private:
  const std::string key_;
  const uint64_t hash_;
  const uint64_t fork_depth_;
  Outcome outcome_ = {.value = {}, .error = nullptr, .spoiled = true};
  std::atomic<bool> ended_{false};
  std::mutex sleep_mutex_;
  std::condition_variable wake_;
  std::vector<uint64_t> erased_tags_;
  bool any_tag_erased_ = false;  // There were too many to remember.
};

// Not charged to the budget: its size follows the callers' concurrency, not the cache's contents.
using PendingLoads = std::map<std::string_view, PendingLoad*>;

}  // namespace pannier

#endif  // PANNIER_ENGINE_SHARD_PENDING_LOAD_H_
