#include "engine/fleet/redis/session_thread.h"

#include <poll.h>

#include <algorithm>
#include <array>
#include <exception>
#include <new>
#include <utility>
#include <vector>

#include "base/thread.h"

namespace pannier::redis {
namespace {

// A closing cache waits at least this long for each answer, since what it gives up is lost.
constexpr Nanos kLeastWaitAtClose = 500 * kMillisecond;

void Run(const PendingCall::Listeners& listeners) {
  for (const std::function<void()>& listener : listeners) listener();
}

}  // namespace

// The hooks and deleters that one Step has come to owe, and the syncs that wait for them.
struct SessionThread::Work {
  explicit Work(Core& cache) : core(cache) {
    callbacks.emplace(core.memory.entries, core.observer);
  }

  void Run() {
    {
      const Observer::Visit visit(core.observer);
      callbacks.reset();
    }
    for (const std::shared_ptr<PendingCall>& sync : syncs) redis::Run(sync->End({}));
  }

  Core& core;
  std::optional<DeferredCallbacks> callbacks;
  std::vector<std::shared_ptr<PendingCall>> syncs;
};

SessionThread::Step::Step(SessionThread& thread) ABSL_NO_THREAD_SAFETY_ANALYSIS : thread_(thread) {
  if (thread.work_ == nullptr) thread.work_ = std::make_shared<Work>(thread.fleet_.core);
  postponement_.emplace(*thread.work_->callbacks);
  thread.fleet_.mutex.Lock();
}

SessionThread::Step::~Step() ABSL_NO_THREAD_SAFETY_ANALYSIS {
  thread_.PassOnSyncs();
  PendingCall::Listeners listeners = std::exchange(thread_.session_.due.listeners, {});
  thread_.fleet_.mutex.Unlock();
  postponement_.reset();
  thread_.Dispatch(std::move(listeners));
}

void SessionThread::PassOnSyncs() noexcept {
  for (const std::shared_ptr<PendingCall>& sync : std::exchange(session_.due.syncs, {})) {
    try {
      if (!work_->callbacks->empty() || hook_thread_.is_busy()) {
        session_.Hold(sync);
        work_->syncs.push_back(sync);
        continue;
      }
    } catch (const std::bad_alloc&) {
      // It ends now instead.
    }
    Append(session_.due.listeners, sync->End({}));
  }
}

void SessionThread::Dispatch(PendingCall::Listeners listeners) noexcept {
  if (!listeners.empty()) listener_thread_.Post([all = std::move(listeners)] { Run(all); });
  if (work_->callbacks->empty() && work_->syncs.empty()) return;
  // A hook may close the cache.
  fleet_.core.Hold();
  hook_thread_.Post([work = std::exchange(work_, nullptr)] {
    work->Run();
    work->core.DropHold();
  });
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
  listener_thread_.Stop();
  PendingCall::Listeners listeners;
  {
    const Fleet::Lock lock(fleet_);
    listeners.swap(session_.due.listeners);
  }
  Run(listeners);
  hook_thread_.Stop();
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
