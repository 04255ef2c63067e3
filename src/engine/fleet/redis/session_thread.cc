#include "engine/fleet/redis/session_thread.h"

#include <poll.h>

#include <algorithm>
#include <array>
#include <exception>
#include <utility>

#include "base/thread.h"

namespace pannier::redis {
namespace {

// A closing cache waits at least this long for each answer, since what it gives up is lost.
constexpr Nanos kLeastWaitAtClose = 500 * kMillisecond;

void EndAndRun(Session::Due due) {
  for (const std::function<void()>& listener : due.listeners) listener();
  for (const std::shared_ptr<PendingCall>& sync : due.syncs) {
    for (const std::function<void()>& listener : sync->End({})) listener();
  }
}

}  // namespace

// The user's code that one Step has come to owe.
struct SessionThread::Work {
  explicit Work(Core& core) { callbacks.emplace(core.memory.entries, core.observer); }

  std::optional<DeferredCallbacks> callbacks;
  Session::Due due;
};

SessionThread::Step::Step(SessionThread& thread) ABSL_NO_THREAD_SAFETY_ANALYSIS : thread_(thread) {
  if (thread.work_ == nullptr) thread.work_ = std::make_shared<Work>(thread.fleet_.core);
  postponement_.emplace(*thread.work_->callbacks);
  thread.fleet_.mutex.Lock();
}

SessionThread::Step::~Step() ABSL_NO_THREAD_SAFETY_ANALYSIS {
  Session::Due due = std::exchange(thread_.session_.due, {});
  thread_.fleet_.mutex.Unlock();
  postponement_.reset();
  thread_.Dispatch(std::move(due));
}

void SessionThread::Dispatch(Session::Due due) noexcept {
  if (!due.syncs.empty() && work_->callbacks->empty() && !callback_thread_.is_busy()) {
    for (const auto& sync : std::exchange(due.syncs, {})) Append(due.listeners, sync->End({}));
  }
  if (work_->callbacks->empty() && due.listeners.empty() && due.syncs.empty()) return;
  work_->due = std::move(due);
  // A callback may close the cache.
  Core& core = fleet_.core;
  core.Hold();
  const auto run = [&core, work = std::exchange(work_, nullptr)] {
    {
      const Observer::Visit visit(core.observer);
      work->callbacks.reset();
    }
    EndAndRun(std::move(work->due));
    core.DropHold();
  };
  try {
    callback_thread_.Post(run);
  } catch (const std::bad_alloc&) {
    run();
  }
}

void SessionThread::Start(std::function<void()> run) {
  wakeup_ = Socket::Pair();
  thread_ = StartThread("pannier-fleet", [body = std::move(run)] {
    // With no memory even to take note of a failure, it starts again.
    for (;; std::this_thread::sleep_for(std::chrono::milliseconds(10))) {
      try {
        body();
      } catch (const Stopped&) {
        return;
      } catch (const std::exception&) {
        continue;
      }
    }
  });
}

void SessionThread::Notify() noexcept try {
  const bool has_work = (is_idle_ && session_.outbox.has_unsent()) || is_stopping() ||
                        !session_.due.listeners.empty();
  if (asleep_until_ == 0 || (!has_work && session_.NextTick() >= asleep_until_)) return;
  asleep_until_ = 0;
  wakeup_.first.Write("!");
} catch (const std::exception&) {
  return;
}

void SessionThread::Stop() noexcept {
  {
    const Fleet::Lock lock(fleet_);
    stop_by_ = 0;
    OnAnswer();
    Notify();
  }
  if (is_running()) thread_.join();
  callback_thread_.Stop();
  Session::Due due;
  {
    const Fleet::Lock lock(fleet_);
    due = std::exchange(session_.due, {});
  }
  EndAndRun(std::move(due));
}

bool SessionThread::Await(int descriptor, short events, Nanos deadline) {
  return Wait(descriptor, events, deadline, /*is_idle=*/false);
}

bool SessionThread::AwaitWork(int descriptor, Nanos deadline) {
  return Wait(descriptor, POLLIN, deadline, /*is_idle=*/true);
}

void SessionThread::Tick() {
  const Nanos now = SystemTime();
  asleep_until_ = 0;
  if (is_stopping() && (session_.outbox.empty() || now >= stop_by_)) throw Stopped();
  session_.Tick(now);
}

void SessionThread::OnAnswer() {
  if (is_stopping())
    stop_by_ = SystemTime() + std::max(standing_.health.timeout, kLeastWaitAtClose);
}

bool SessionThread::Wait(int descriptor, short events, Nanos deadline, bool is_idle) {
  for (;;) {
    Nanos until = 0;
    {
      const Step step(*this);
      Tick();
      if (is_idle && session_.outbox.has_unsent()) return false;
      until =
          std::min({deadline, stop_by_, session_.NextTick(), standing_.health.Tick(SystemTime())});
      asleep_until_ = until;
      is_idle_ = is_idle;
    }
    std::array<pollfd, 2> watched = {
        {{descriptor, events, 0}, {wakeup_.second.descriptor(), POLLIN, 0}}};
    const Nanos wait = until - std::min(until, SystemTime());
    poll(watched.data(), watched.size(), static_cast<int>(CeilMilliseconds(wait).count()));
    std::array<char, 64> signals;
    if (watched[1].revents != 0) wakeup_.second.Read(signals);
    if (watched[0].revents != 0) return true;
    if (SystemTime() >= deadline) return false;
  }
}

}  // namespace pannier::redis
