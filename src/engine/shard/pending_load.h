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
#include <optional>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "engine/support/hashed_key.h"
#include "engine/support/ref_counted.h"
#include "pannier/value.h"

namespace pannier {

// One load of one key, shared by the claims of its loader and its waiters. It keeps its cache
// alive. All that can change is guarded by the mutex of the key's shard.
//
// While a load is in its shard's table, callers join it and its value may be stored. Any write to
// the key takes it out, which is how an erase or a put wins over the load.
//
// Where a fleet's server has to be asked first, the load begins without a loader and every claim
// waits. The server's value ends it. Failing that, the turn is offered, and one claim takes it.
//
// The turn is on offer again once the latest loader has run for its lock age, so a load may have
// several loaders. The first value ends it. So does a failure that leaves no loader, or that
// follows the first loader's: where all fail slowly, new ones would otherwise keep it going for
// ever.
class PendingLoad : public std::enable_shared_from_this<PendingLoad> {
 public:
  struct Outcome {
    Value value;
    std::exception_ptr error;
    // The value has a tag that was erased while it loaded. Some waiters may have come after that,
    // so none is given it, and they ask again.
    bool spoiled = false;
  };

  enum class Phase : uint8_t {
    kAsking,     // The server has yet to answer.
    kElsewhere,  // Another process is loading the key.
    kOffered,    // The turn is for any claim to take.
    kRunning,
  };
  using Listeners = std::vector<std::function<void()>>;
  using Time = std::chrono::steady_clock::time_point;

  PendingLoad(RefCounted& cache, HashedKey key, bool asks_server);
  PendingLoad(const PendingLoad&) = delete;
  PendingLoad& operator=(const PendingLoad&) = delete;
  ~PendingLoad();

  HashedKey key() const { return {key_, hash_}; }

  // The value's tags are not known until it has loaded, so the erased ones are remembered.
  void NoteErasedTag(uint64_t hash) noexcept;
  bool WasErased(uint64_t tag_hash) const {
    return any_tag_erased_ || std::ranges::count(erased_tags_, tag_hash) != 0;
  }

  // The caller holds the shard's mutex for all of these but the last.
  void Offer();
  // Returns the loader's number. Only a later one than the first may throw std::bad_alloc.
  size_t AddLoader(std::thread::id thread, std::chrono::milliseconds lock_age);
  // For one that has failed. Returns whether the load fails with it.
  bool RemoveLoader(size_t number);
  bool HasLoaderOn(std::thread::id thread) const;
  // Returns whether that has changed anything.
  bool LimitLockAge(std::chrono::milliseconds age);
  void End(Outcome outcome);
  void WakeWaiters();

  // These need no lock. In the child of a fork, whose loaders may be gone, every earlier load has
  // ended, and is spoiled unless it had an outcome by then.
  bool ended() const;
  bool is_past_lock_age() const { return std::chrono::steady_clock::now() >= next_turn_.load(); }
  bool is_on_offer() const { return phase.load() == Phase::kOffered || is_past_lock_age(); }
  bool needs_claim() const { return ended() || is_on_offer(); }
  const Outcome& outcome() const { return outcome_; }  // Once it has ended.
  // Unless it has ended. They wait until it needs a claim, and until it is no longer asking.
  bool Await(Time deadline);
  void AwaitServer();

  RefCounted& owner;
  const bool asked_server;
  std::atomic<Phase> phase;
  // The thread that runs the latest loader inside GetOrLoad, if that is where it runs.
  std::atomic<std::thread::id> loader;

  Listeners listeners;

 private:
  const std::string key_;
  const uint64_t hash_;
  const uint64_t fork_depth_;
  Outcome outcome_ = {.value = {}, .error = nullptr, .spoiled = true};
  std::atomic<bool> ended_{false};
  // Each loader's thread as in `loader`, by its number; or nothing once it has failed.
  std::optional<std::thread::id> first_loader_;
  std::vector<std::optional<std::thread::id>> later_loaders_;
  bool is_loading_ = false;
  Time latest_start_;
  std::atomic<Time> next_turn_{Time::max()};  // When the latest loader reaches its lock age.
  std::mutex sleep_mutex_;
  std::condition_variable wake_;
  std::vector<uint64_t> erased_tags_;
  bool any_tag_erased_ = false;  // There were too many to remember.
};

// Not charged to the budget: its size follows the callers' concurrency, not the cache's contents.
using PendingLoads = std::map<std::string_view, PendingLoad*>;

}  // namespace pannier

#endif  // PANNIER_ENGINE_SHARD_PENDING_LOAD_H_
