#ifndef PANNIER_ENGINE_FLEET_REDIS_SESSION_THREAD_H_
#define PANNIER_ENGINE_FLEET_REDIS_SESSION_THREAD_H_

#include <functional>
#include <memory>
#include <optional>
#include <thread>

#include "engine/fleet/redis/callback_thread.h"
#include "engine/fleet/redis/session.h"
#include "engine/fleet/redis/socket.h"

namespace pannier::redis {

// The thread that speaks to the server. Its code reads as if it blocked, but every wait goes
// through here, and meanwhile keeps the session's deadlines and notices that the cache is closing.
class SessionThread final : public Waiter {
 public:
  // Holds the fleet's lock on this thread. The user's code that comes due goes to other threads.
  class Step {
   public:
    explicit Step(SessionThread& thread);
    Step(const Step&) = delete;
    Step& operator=(const Step&) = delete;
    ~Step();

   private:
    SessionThread& thread_;
    std::optional<DeferredCallbacks::Postponement> postponement_;
  };

  // Is thrown by a wait, to end the thread.
  struct Stopped {};

  SessionThread(Fleet& fleet, Standing& standing, Session& session)
      : fleet_(fleet), standing_(standing), session_(session) {}

  // These four are for other threads, and all but the last under the fleet's lock.
  bool is_running() const { return thread_.joinable(); }
  // Throws what starting a thread or making a socket does.
  void Start(std::function<void()> run);
  // After any change to the session.
  void Notify() noexcept;
  // Lets the thread send what is queued, for as long as the server answers, and waits for its end.
  void Stop() noexcept;

  bool Await(int descriptor, short events, Nanos deadline) override;
  // Returns whether the descriptor can be read. It also ends when there is something to send.
  bool AwaitWork(int descriptor, Nanos deadline);

  // In a Step. The first keeps the deadlines, and may throw Stopped.
  void Tick();
  void OnAnswer();
  bool is_stopping() const { return stop_by_ != kNever; }

 private:
  struct Work;

  bool Wait(int descriptor, short events, Nanos deadline, bool is_idle);
  void PassOnSyncs() noexcept;
  void Dispatch(PendingCall::Listeners listeners) noexcept;

  Fleet& fleet_;
  Standing& standing_;
  Session& session_;
  // Two, since a hook may wait for what a listener is to set going.
  CallbackThread hook_thread_;
  CallbackThread listener_thread_;
  std::shared_ptr<Work> work_;  // For the present Step.
  std::thread thread_;
  // Another thread writes to the first in order to end a wait on the second.
  std::pair<Socket, Socket> wakeup_;

  // Under the fleet's lock.
  Nanos asleep_until_ = 0;
  bool is_idle_ = false;
  Nanos stop_by_ = kNever;
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_SESSION_THREAD_H_
