#include "events.h"

#include <new>

#include "values.h"

namespace pannier::node {
namespace {

// Room for about 150,000 events with short keys.
constexpr size_t kMostWaitingBytes = 16 << 20;

napi_value Subscribe(const Call& call) {
  const auto kinds = static_cast<uint32_t>(call.ToNumber(call[1]));
  return call.Wrap(std::make_unique<Subscription>(EventQueue::For(call, call[0], kinds)));
}

napi_value Unsubscribe(const Call& call) {
  call.Unwrap<Subscription>(call[0]).queue()->Close();
  return nullptr;
}

napi_value TakeEvents(const Call& call) {
  const EventQueue::Batch batch = call.Unwrap<Subscription>(call[0]).queue()->Take();
  uint32_t length = 0;
  for (const auto& [event, key] : batch.events) {
    for (napi_value field :
         {call.Number(event.kind), CopyKey(call, key), call.Number(event.size),
          call.Number(event.cost), call.Number(event.cause), call.Number(event.status)}) {
      Check(napi_set_element(call.env(), call[1], length++, field));
    }
  }
  return call.Number(batch.dropped);
}

constexpr std::array kFunctions = {
    Function{"subscribe", Callback<Subscribe>},
    Function{"unsubscribe", Callback<Unsubscribe>},
    Function{"takeEvents", Callback<TakeEvents>},
};

}  // namespace

std::shared_ptr<EventQueue> EventQueue::For(const Env& js, napi_value callback, uint32_t kinds) {
  auto queue = std::make_shared<EventQueue>(kinds);
  napi_value name = js.String("pannier.hook");
  auto* const hold = new std::shared_ptr(queue);
  const napi_status status =
      napi_create_threadsafe_function(js.env(), nullptr, nullptr, name, 0, 1, hold, Finalize,
                                      queue.get(), Notify, &queue->function_);
  if (status != napi_ok) delete hold;
  Check(status);
  Check(napi_unref_threadsafe_function(js.env(), queue->function_));
  Check(napi_create_reference(js.env(), callback, 0, &queue->callback_));
  return queue;
}

EventQueue::Batch EventQueue::Take() {
  const std::scoped_lock lock(mutex_);
  waiting_bytes_ = 0;
  return std::exchange(waiting_, {});
}

void EventQueue::Close() {
  const std::scoped_lock lock(mutex_);
  if (function_ == nullptr) return;
  napi_release_threadsafe_function(std::exchange(function_, nullptr), napi_tsfn_release);
}

void EventQueue::Push(void* context, const pannier_event* event) {
  EventQueue& self = *static_cast<EventQueue*>(context);
  const std::scoped_lock lock(self.mutex_);
  if (self.function_ == nullptr) return;
  try {
    const size_t bytes = sizeof(Event) + event->key.size;
    if (self.waiting_bytes_ + bytes > kMostWaitingBytes) {
      ++self.waiting_.dropped;
    } else {
      self.waiting_.events.push_back({*event, std::string(View(event->key))});
      self.waiting_bytes_ += bytes;
    }
  } catch (const std::bad_alloc&) {
    ++self.waiting_.dropped;
  }
  if (std::exchange(self.is_notice_due_, true)) return;
  // It fails only as the thread ends, and must not be used again.
  if (napi_call_threadsafe_function(self.function_, nullptr, napi_tsfn_nonblocking) != napi_ok) {
    self.function_ = nullptr;
  }
}

void EventQueue::Notify(napi_env env, napi_value /*unused*/, void* context, void* /*data*/) {
  if (env == nullptr) return;  // The thread is ending, and the queue may be gone.
  EventQueue& self = *static_cast<EventQueue*>(context);
  {
    const std::scoped_lock lock(self.mutex_);
    self.is_notice_due_ = false;
  }
  napi_value callback = nullptr;
  napi_get_reference_value(env, self.callback_, &callback);
  if (callback != nullptr) napi_call_function(env, callback, callback, 0, nullptr, nullptr);
}

// Node frees the function when this returns, so it waits for a push in progress.
void EventQueue::Finalize(napi_env env, void* hold, void* /*hint*/) {
  const std::unique_ptr<std::shared_ptr<EventQueue>> queue(
      static_cast<std::shared_ptr<EventQueue>*>(hold));
  EventQueue& self = **queue;
  napi_delete_reference(env, self.callback_);
  const std::scoped_lock lock(self.mutex_);
  self.function_ = nullptr;
  self.waiting_ = {};
}

std::span<const Function> EventFunctions() { return kFunctions; }

}  // namespace pannier::node
