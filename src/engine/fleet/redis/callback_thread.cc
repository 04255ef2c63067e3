#include "engine/fleet/redis/callback_thread.h"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <utility>

#include "base/thread.h"

namespace pannier::redis {

struct CallbackThread::Queue {
  void Run() {
    std::unique_lock lock(mutex);
    for (;;) {
      wake.wait(lock, [&] { return stopping || !work.empty(); });
      if (work.empty()) return;
      std::function<void()> next = std::move(work.front());
      lock.unlock();
      std::exchange(next, nullptr)();
      lock.lock();
      work.pop_front();
    }
  }

  std::mutex mutex;
  std::condition_variable wake;
  std::deque<std::function<void()>> work;  // The first stays while it runs.
  bool stopping = false;
};

CallbackThread::CallbackThread() : queue_(std::make_shared<Queue>()) {}

void CallbackThread::Add(std::function<void()> work) {
  if (!thread_.joinable()) thread_ = StartThread("pannier-events", [own = queue_] { own->Run(); });
  {
    const std::scoped_lock lock(queue_->mutex);
    queue_->work.push_back(std::move(work));
  }
  queue_->wake.notify_one();
}

bool CallbackThread::is_busy() const {
  const std::scoped_lock lock(queue_->mutex);
  return !queue_->work.empty();
}

void CallbackThread::Stop() noexcept {
  if (!thread_.joinable()) return;
  {
    const std::scoped_lock lock(queue_->mutex);
    queue_->stopping = true;
  }
  queue_->wake.notify_one();
  thread_.get_id() == std::this_thread::get_id() ? thread_.detach() : thread_.join();
}

}  // namespace pannier::redis
