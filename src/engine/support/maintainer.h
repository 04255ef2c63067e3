#ifndef PANNIER_ENGINE_SUPPORT_MAINTAINER_H_
#define PANNIER_ENGINE_SUPPORT_MAINTAINER_H_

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
  // Waits for the work in progress, unless that is what calls it. Then the work may go on to
  // destroy the Maintainer.
  void Stop();

  // The child of a fork has no such thread. It gets one with its first put, so that a child which
  // only goes on to exec is left alone.
  void ForgetThread();
  void RestartIfForgotten() {
    if (state_.load(std::memory_order_relaxed) == State::kForgotten) [[unlikely]] {
      Restart();
    }
  }

 private:
  struct Running;
  // A claim or a reservation may put, and so restart the thread, while the cache closes.
  enum class State { kSettled, kForgotten, kRestarting };

  void Restart() noexcept;

  const std::chrono::milliseconds interval_;
  const std::function<void()> work_;
  std::shared_ptr<Running> running_;  // Shared with its thread.
  std::atomic<State> state_{State::kSettled};
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_SUPPORT_MAINTAINER_H_
