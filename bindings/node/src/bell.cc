#include "bell.h"

#include <utility>

namespace pannier::node {

std::shared_ptr<Bell> Bell::For(const Env& js, napi_value callback, std::string_view name) {
  auto bell = std::make_shared<Bell>();
  napi_value resource = js.String(name);
  auto* const hold = new std::shared_ptr(bell);
  const napi_status status =
      napi_create_threadsafe_function(js.env(), callback, nullptr, resource, 0, 1, hold, Silence,
                                      nullptr, nullptr, &bell->function_);
  if (status != napi_ok) delete hold;
  Check(status);
  return bell;
}

void Bell::Ring() {
  const std::scoped_lock lock(mutex_);
  napi_threadsafe_function function = std::exchange(function_, nullptr);
  if (function != nullptr &&
      napi_call_threadsafe_function(function, nullptr, napi_tsfn_nonblocking) == napi_ok) {
    napi_release_threadsafe_function(function, napi_tsfn_release);
  }
}

void Bell::RingAndDrop(void* hold) {
  const std::unique_ptr<std::shared_ptr<Bell>> bell(static_cast<std::shared_ptr<Bell>*>(hold));
  (*bell)->Ring();
}

// Node frees the function when this returns, so it waits for a ring in progress.
void Bell::Silence(napi_env /*env*/, void* hold, void* /*hint*/) {
  const std::unique_ptr<std::shared_ptr<Bell>> bell(static_cast<std::shared_ptr<Bell>*>(hold));
  const std::scoped_lock lock((*bell)->mutex_);
  (*bell)->function_ = nullptr;
}

}  // namespace pannier::node
