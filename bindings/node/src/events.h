// A cache's events, on their way from any thread to the one that has the hook.
#ifndef PANNIER_BINDINGS_NODE_EVENTS_H_
#define PANNIER_BINDINGS_NODE_EVENTS_H_

#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "call.h"

namespace pannier::node {

// No JavaScript runs within a call of the library, so events wait here until lib/hook.js takes
// them. Their threads never wait for that one: what does not fit is dropped and counted.
class EventQueue {
 public:
  struct Event {
    pannier_event fields;  // But for the key.
    std::string key;
  };
  struct Batch {
    std::vector<Event> events;
    size_t dropped = 0;
  };

  // Calls `callback` on its own thread after events have come. It keeps neither the function from
  // the garbage collector nor the event loop running.
  static std::shared_ptr<EventQueue> For(const Env& js, napi_value callback, uint32_t kinds);

  explicit EventQueue(uint32_t kinds) : kinds_(kinds) {}

  pannier_hook hook() { return {sizeof(pannier_hook), kinds_, Push, this}; }
  Batch Take();
  // Later events are ignored.
  void Close();

 private:
  static void Push(void* context, const pannier_event* event);
  static void Notify(napi_env env, napi_value unused, void* context, void* data);
  static void Finalize(napi_env env, void* hold, void* hint);

  const uint32_t kinds_;
  napi_ref callback_ = nullptr;  // Only its own thread uses it.

  std::mutex mutex_;  // Guards all below.
  napi_threadsafe_function function_ = nullptr;
  bool is_notice_due_ = false;
  Batch waiting_;
  size_t waiting_bytes_ = 0;
};

// JavaScript's hold on a queue. Other threads may keep the cache open for longer.
class Subscription {
 public:
  explicit Subscription(std::shared_ptr<EventQueue> queue) : queue_(std::move(queue)) {}
  Subscription(const Subscription&) = delete;
  Subscription& operator=(const Subscription&) = delete;
  ~Subscription() { queue_->Close(); }

  const std::shared_ptr<EventQueue>& queue() const { return queue_; }

 private:
  std::shared_ptr<EventQueue> queue_;
};

}  // namespace pannier::node

#endif  // PANNIER_BINDINGS_NODE_EVENTS_H_
