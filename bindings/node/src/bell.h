// How any thread wakes a JavaScript one.
#ifndef PANNIER_BINDINGS_NODE_BELL_H_
#define PANNIER_BINDINGS_NODE_BELL_H_

#include <memory>
#include <mutex>

#include "call.h"

namespace pannier::node {

// Calls a JavaScript function once, on its own thread, when any thread rings. Until then it keeps
// that thread's event loop running. It may be rung after the thread has ended.
class Bell : public std::enable_shared_from_this<Bell> {
 public:
  static std::shared_ptr<Bell> For(const Env& js, napi_value callback, std::string_view name);

  // Lets the event loop end before the ring. Call it before anything can ring.
  void Unref(const Env& js) { Check(napi_unref_threadsafe_function(js.env(), function_)); }
  void Ring();

  // `when_ready` is the C ABI's function for a claim or for a future.
  template <typename WhenReady, typename Awaited>
  void RingWhenReady(WhenReady when_ready, Awaited* awaited) {
    auto* const hold = new std::shared_ptr(shared_from_this());
    const pannier_status status = when_ready(awaited, RingAndDrop, hold);
    if (status == PANNIER_OK) return;
    RingAndDrop(hold);
    Check(status);
  }

 private:
  static void RingAndDrop(void* hold);
  static void Silence(napi_env env, void* hold, void* hint);

  std::mutex mutex_;
  napi_threadsafe_function function_ = nullptr;  // Guarded by mutex_.
};

}  // namespace pannier::node

#endif  // PANNIER_BINDINGS_NODE_BELL_H_
