#include "engine/support/maintainer.h"

#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>

#include "base/thread.h"

namespace pannier {

struct Maintainer::Running {
  std::mutex mutex;
  std::condition_variable wake;
  bool stopping = false;
  std::thread thread;
};

Maintainer::Maintainer(std::chrono::milliseconds interval, std::function<void()> work)
    : interval_(BoundedWait(interval)), work_(std::move(work)) {}

Maintainer::~Maintainer() = default;

void Maintainer::Start() {
  if (interval_.count() == 0) return;
  auto running = std::make_shared<Running>();
  running->thread = StartThread("pannier-upkeep", [running, interval = interval_, work = work_] {
    std::unique_lock lock(running->mutex);
    while (!running->wake.wait_for(lock, interval, [&] { return running->stopping; })) {
      lock.unlock();
      work();
      lock.lock();
    }
  });
  running_ = std::move(running);
}

void Maintainer::Stop() {
  for (State state = state_.load(); state != State::kSettled; state = state_.load()) {
    if (state == State::kForgotten) state_.compare_exchange_strong(state, State::kSettled);
    std::this_thread::yield();
  }
  const std::shared_ptr<Running> running = std::move(running_);
  if (running == nullptr) return;
  {
    const std::scoped_lock lock(running->mutex);
    running->stopping = true;
  }
  running->wake.notify_one();
  std::thread& thread = running->thread;
  thread.get_id() == std::this_thread::get_id() ? thread.detach() : thread.join();
}

void Maintainer::ForgetThread() {
  if (running_ != nullptr || state_.load() == State::kRestarting) state_.store(State::kForgotten);
  // The thread's own share is never dropped, so what it may have been using is never destroyed.
  running_.reset();
}

void Maintainer::Restart() noexcept try {
  State expected = State::kForgotten;
  if (!state_.compare_exchange_strong(expected, State::kRestarting)) return;
  Start();
  state_.store(State::kSettled);
} catch (const std::exception&) {
  state_.store(State::kForgotten);
}

}  // namespace pannier
