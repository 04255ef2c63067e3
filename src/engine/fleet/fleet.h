#ifndef PANNIER_ENGINE_FLEET_FLEET_H_
#define PANNIER_ENGINE_FLEET_FLEET_H_

#include <atomic>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>

#include "base/random.h"
#include "engine/fleet/change.h"
#include "engine/ops/load_peers.h"
#include "pannier/future.h"

namespace pannier {

// The calls that a server which holds values answers. Each throws std::bad_alloc, having done
// nothing.
class Server {
 public:
  // The first two are for a get that has been counted.
  virtual Future Get(std::string_view key) = 0;
  virtual Future GetWithToken(std::string_view key) = 0;
  virtual Future Put(std::string_view key, std::string_view value, const PutOptions& options) = 0;
  virtual Future Increment(std::string_view key, int64_t delta, const PutOptions& options,
                           std::string_view prefix) = 0;
  virtual Future Touch(std::string_view key, Nanos lifetime) = 0;

 protected:
  ~Server() = default;
};

// A cache's link to the caches of other processes. A transport puts all their writes in one order,
// and each cache applies them in that order.
//
// One lock covers a write from its effect here until it has its place in the transport's queue, and
// covers applying the others' writes too. It is taken before any other lock of the cache. A read
// takes it only if the cache may be out of date.
class Fleet : public LoadPeers {
 public:
  // Holds the lock. The user's code that comes due meanwhile runs once it has been released.
  class Lock {
   public:
    explicit Lock(Fleet& fleet) : callbacks_(fleet.core.NewCallbacks()), lock_(fleet.mutex) {}

   private:
    DeferredCallbacks callbacks_;
    const DeferredCallbacks::Postponement postponement_{callbacks_};
    const MutexLock lock_;
  };

  explicit Fleet(Core& cache);
  Fleet(const Fleet&) = delete;
  Fleet& operator=(const Fleet&) = delete;
  virtual ~Fleet() = default;

  // Makes sure that the cache holds nothing for the key, or for any key, that it must not serve.
  void BeforeReading(std::optional<std::string_view> key) noexcept {
    const std::atomic<uint64_t>& head = *head_.load(std::memory_order_acquire);
    if (head.load(std::memory_order_acquire) != applied_.load(std::memory_order_acquire)) {
      Refresh(key ? &*key : nullptr);
    }
  }

  // A write, under the lock, calls the first of these before it looks at the cache. It publishes an
  // erase before it has any effect, and a put or a touch afterwards.
  virtual void BeforeWriting() noexcept = 0;
  virtual void Publish(const Change& change) noexcept = 0;

  // Before a write takes the lock: holds up a writer that is far ahead of the transport.
  void Throttle() noexcept {
    if (is_backlogged_.load(std::memory_order_relaxed)) AwaitRoom();
  }

  // Throws std::bad_alloc.
  virtual Future Sync(std::chrono::milliseconds limit) = 0;

  // Null for a ring.
  virtual Server* server() { return nullptr; }

  virtual FleetStats GetStats() = 0;

  // Once the rest of the cache works. Throws as Cache's constructor does.
  virtual void Open() {}
  // Before the rest of the cache closes. Claims and reservations may still call afterwards.
  virtual void Close() noexcept {}
  // In the parent without the lock, and in the child under it.
  virtual void BeforeFork() noexcept {}
  virtual void AfterFork() noexcept {}

  // Under the lock. Never zero, and below 2^63.
  uint64_t NewToken();

  Core& core;
  const FleetOptions& options = core.options.fleet;
  const uint64_t format = StableHash(options.format);
  Mutex mutex;

 protected:
  // For BeforeReading, without the lock. It is called while the head differs from `applied_`.
  virtual void Refresh(const std::string_view* key) noexcept = 0;

  virtual void AwaitRoom() noexcept {}

  std::atomic<bool> is_backlogged_{false};

  // A ring's head, and how far this cache has applied it. By default they never agree.
  std::atomic<const std::atomic<uint64_t>*> head_{&kNoHead};
  std::atomic<uint64_t> applied_{0};

 private:
  static constinit inline const std::atomic<uint64_t> kNoHead{1};

  Random random_;
  uint64_t fork_depth_of_random_;
};

// From the system. Throws std::system_error.
uint64_t RandomNumber();

}  // namespace pannier

#endif  // PANNIER_ENGINE_FLEET_FLEET_H_
