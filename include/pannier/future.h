#ifndef PANNIER_FUTURE_H_
#define PANNIER_FUTURE_H_

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

#include "pannier/export.h"
#include "pannier/put.h"
#include "pannier/status.h"
#include "pannier/value.h"

namespace pannier {

class PendingCall;  // Not part of the interface.

// The result of a call that may wait for a fleet's server, for callers that must not block. It is
// ready within `fleet.timeout`, or a sync's own limit. Without a server it is ready at once.
//
// One thread at a time may use a Future, but it may move between threads and outlive its cache.
// Destroying it does not cancel the call.
class PANNIER_EXPORT Future {
 public:
  struct Result {
    Status status = Status::kOk;  // For a get, kOk or kMiss unless it failed.
    Value value = {};             // Of a get.
    int64_t number = 0;           // A counter's sum, or a value's token.
  };

  explicit Future(Result result) noexcept : result_(std::move(result)) {}
  explicit Future(std::shared_ptr<PendingCall> call) noexcept : call_(std::move(call)) {}

  // Waits for the result, and returns false if the limit came first.
  bool Wait(std::chrono::milliseconds limit = kForever) noexcept;

  // Waits for the result, and gives it.
  Result& Get() noexcept {
    if (call_ != nullptr) Wait();
    return result_;
  }

  // Calls `ready` once, on any thread, when the result is there; at once if it is already. `ready`
  // must not throw, and is called even if the Future is gone by then.
  void WhenReady(std::function<void()> ready);

 private:
  Result result_;
  std::shared_ptr<PendingCall> call_;  // Until the result has been taken from it.
};

}  // namespace pannier

#endif  // PANNIER_FUTURE_H_
