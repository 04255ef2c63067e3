#include "engine/maintainer.h"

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
  auto running = std::make_unique<Running>();
  running->thread = StartThread("pannier-upkeep", [this, &own = *running] {
    std::unique_lock lock(own.mutex);
    while (!own.wake.wait_for(lock, interval_, [&] { return own.stopping; })) {
      lock.unlock();
      work_();
      lock.lock();
    }
  });
  running_ = std::move(running);
}

void Maintainer::Stop() {
  forgotten_.store(false);
  if (running_ == nullptr) return;
  {
    const std::scoped_lock lock(running_->mutex);
    running_->stopping = true;
  }
  running_->wake.notify_one();
  running_->thread.join();
  running_.reset();
}

void Maintainer::ForgetThread() {
  // Its mutex and condition may be in use by a thread that is not there, so they are abandoned.
  if (running_.release() != nullptr) forgotten_.store(true);
}

void Maintainer::Restart() noexcept try {
  if (forgotten_.exchange(false)) Start();
} catch (const std::exception&) {
  forgotten_.store(true);
}

}  // namespace pannier
