#ifndef PANNIER_CLAIM_H_
#define PANNIER_CLAIM_H_

#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "pannier/export.h"
#include "pannier/put.h"
#include "pannier/value.h"

namespace pannier {

class PendingLoad;  // Not part of the interface.

// Where the caller of GetOrClaim will run a load that falls to it.
enum class Loading {
  kAnywhere,
  // Before it does anything else. A wait that closes a circle then throws an Error: asking for the
  // key again from within, or for a key whose loader waits for this one.
  kOnThisThread,
};

// One caller's part in getting a key's value: GetOrLoad in steps, for callers that must not block.
// Of all who ask for a missing key, one is to load it and the others wait. If that load is
// older than its lock age, the next caller to ask or to wait is to load it too.
//
// One thread at a time may use a Claim, but it may move between threads and outlive its cache.
// So the cache cannot tell that a thread waits for a load which that thread itself has claimed.
// In the child of a fork, earlier loads store nothing and call no listener, and Wait asks again.
class PANNIER_EXPORT Claim {
 public:
  enum class Role {
    kDone,  // value() is the outcome.
    kLoad,  // The caller loads, and then calls Complete or Fail.
    kWait,  // Another caller is loading, or a fleet's server is being asked.
  };

  Claim(Claim&& other) noexcept;
  Claim& operator=(Claim&& other) noexcept;
  // A load that is neither complete nor failed is cancelled: its waiters get an Error.
  ~Claim() {
    if (load_ != nullptr) Cancel();
  }

  Role role() const noexcept { return role_; }

  // With kDone, the value, or nothing if the loader found none. Otherwise a stale value that may
  // be served meanwhile under `stale_while_revalidate`, or nothing.
  Value& value() noexcept { return value_; }

  // With kLoad: hands the value to all who wait, and makes the role kDone. Returns whether it was
  // also stored; kConflict means that an erase or a put came first. The default cost is the time
  // since the claim, in milliseconds. Conditions in `options` are ignored, and nothing is kept.
  // std::nullopt says that the key has no value. `value` may be the stale one, where that has
  // turned out to be current.
  Status Complete(std::optional<std::string_view> value, const PutOptions& options = {});
  Status Complete(const Object& object, const PutOptions& options = {});
  template <std::same_as<Object> T>
  Status Complete(const std::optional<T>& object, const PutOptions& options = {}) {
    return object ? Complete(*object, options) : Complete(std::nullopt, options);
  }

  // With kLoad: all who wait get `error`, and the role becomes kDone with no value. Under
  // `stale_if_error` they and value() get the stale value instead, if there is one. While
  // another loader of the key is still running, the failure is this caller's alone, unless the
  // first loader has failed before it.
  void Fail(std::exception_ptr error);

  // With kWait: waits for the load to end, and returns false if the limit came first. Throws the
  // loader's error. Otherwise the role is now kDone, or kLoad if the turn has come to this caller:
  // the fleet has no value, the load is older than its lock age, or what was loaded had been
  // invalidated meanwhile.
  bool Wait(std::chrono::milliseconds limit = kForever);

  // As Wait, but the limit starts only when a fleet's server has answered or timed out.
  bool WaitForLoader(std::chrono::milliseconds limit);

  // With kWait: calls `ready` once, on whichever thread ends the load, or at once if it has ended.
  // Then Wait with a limit of zero collects the outcome, or returns false if there is a further
  // load to wait for. `ready` must not throw, and is called even if the Claim is gone by then.
  // It is not called when the lock age passes.
  void WhenReady(std::function<void()> ready);

  // Lowers the lock age of the loader that began last. It does nothing where none is running in
  // this process. The loader that comes next has the cache's `lock_age` again.
  void LimitLockAge(std::chrono::milliseconds age) noexcept;

  // Says that the caller no longer waits for the load, which limits its lock age to five seconds
  // unless `lock_age` is set. The role stays, so a loader may still complete. Returns the stale
  // value under `stale_if_timeout`, or nothing.
  Value GiveUp();

 private:
  friend class Loads;

  explicit Claim(Value value) noexcept : value_(std::move(value)) {}

  void Cancel() noexcept;

  Role role_ = Role::kDone;
  bool inline_loader_ = false;  // Whether a load is run by the thread that claims it.
  size_t loader_number_ = 0;
  uint64_t load_began_ = 0;  // On the cache's clock.
  Value value_;
  std::shared_ptr<PendingLoad> load_;
};

}  // namespace pannier

#endif  // PANNIER_CLAIM_H_
