#ifndef PANNIER_ENGINE_FLEET_PENDING_CALL_H_
#define PANNIER_ENGINE_FLEET_PENDING_CALL_H_

#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <vector>

#include "base/clock.h"
#include "engine/support/fork_depth.h"
#include "pannier/future.h"

namespace pannier {

// A call that waits for a fleet's server, shared by its Future and the request that will answer it.
class PendingCall {
 public:
  using Listeners = std::vector<std::function<void()>>;

  PendingCall(Nanos give_up, Status unanswered) : deadline(give_up), if_unanswered(unanswered) {}

  // Only the first result counts. Returns the listeners, for the caller to run with no lock held.
  [[nodiscard]] Listeners End(Future::Result result);

  // On the system's clock. A waiter keeps it by itself, in case the fleet's thread is held up.
  const Nanos deadline;
  const Status if_unanswered;

 private:
  friend class Future;

  // In the child of a fork nobody will answer, and the mutex may be held by a thread that is gone.
  bool was_forked() const { return fork_depth_ != fork_depth; }

  const uint64_t fork_depth_ = fork_depth;
  std::mutex mutex_;
  std::condition_variable wake_;
  bool ended_ = false;
  Future::Result result_;
  Listeners listeners_;
};

// With no memory for that they are lost, and their callers find the result only by asking for it.
void Append(PendingCall::Listeners& all, PendingCall::Listeners more) noexcept;

}  // namespace pannier

#endif  // PANNIER_ENGINE_FLEET_PENDING_CALL_H_
