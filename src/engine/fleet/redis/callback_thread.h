#ifndef PANNIER_ENGINE_FLEET_REDIS_CALLBACK_THREAD_H_
#define PANNIER_ENGINE_FLEET_REDIS_CALLBACK_THREAD_H_

#include <exception>
#include <functional>
#include <memory>
#include <thread>

namespace pannier::redis {

// Runs the user's callbacks that come due on the server's thread, in order. They may
// be slow, wait for an interpreter's lock or call the cache, and so must not hold that thread up.
// It starts with the first of them.
class CallbackThread {
 public:
  CallbackThread();

  // From one thread at a time. If it cannot be queued, it runs here.
  template <typename Work>
  void Post(const Work& work) noexcept try {
    Add(work);
  } catch (const std::exception&) {
    work();
  }
  bool is_busy() const;

  // After the last Post. Waits for all of the work, unless that is what calls it.
  void Stop() noexcept;

 private:
  struct Queue;

  void Add(std::function<void()> work);

  const std::shared_ptr<Queue> queue_;
  std::thread thread_;
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_CALLBACK_THREAD_H_
