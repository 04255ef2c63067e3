// Who keeps a cache open, across the threads of the process.
#ifndef PANNIER_BINDINGS_NODE_HANDLE_H_
#define PANNIER_BINDINGS_NODE_HANDLE_H_

#include <memory>
#include <string>

#include "call.h"
#include "events.h"

namespace pannier::node {

// Each Cache object and each background job has one, and the last to go closes the cache. So no
// thread's close overlaps another's call. It is null once its object has been closed.
using Handle = std::shared_ptr<pannier_cache>;

// Any thread can find the cache by its id for as long as it has a handle. `events` may be null.
Handle OpenCache(const char* settings, const std::string& id, std::shared_ptr<EventQueue> events);
Handle FindCache(const std::string& id);

// These take a wrapped Handle, and throw if it is closed.
inline const Handle& HandleOf(const Env& js, napi_value external) {
  const Handle& handle = js.Unwrap<Handle>(external);
  if (handle == nullptr) throw Failure(kClosed, "the cache is closed");
  return handle;
}
inline pannier_cache* CacheOf(const Call& call) { return HandleOf(call, call[0]).get(); }

}  // namespace pannier::node

#endif  // PANNIER_BINDINGS_NODE_HANDLE_H_
