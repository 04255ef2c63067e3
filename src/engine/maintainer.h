#ifndef PANNIER_ENGINE_MAINTAINER_H_
#define PANNIER_ENGINE_MAINTAINER_H_

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>

namespace pannier {

// A thread that does some work at intervals, or with an interval of zero, nothing at all.
class Maintainer {
 public:
  Maintainer(std::chrono::milliseconds interval, std::function<void()> work);
  ~Maintainer();

  // Throws std::system_error or std::bad_alloc.
  void Start();
  void Stop();

  // The child of a fork has no such thread. It gets one with its first put, so that a child which
  // only goes on to exec is left alone.
  void ForgetThread();
  void RestartIfForgotten() {
    if (forgotten_.load(std::memory_order_relaxed)) [[unlikely]] {
      Restart();
    }
  }

 private:
  struct Running;

  void Restart() noexcept;

  const std::chrono::milliseconds interval_;
  const std::function<void()> work_;
  std::unique_ptr<Running> running_;
  std::atomic<bool> forgotten_{false};
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_MAINTAINER_H_
