#include "engine/events/deferred_callbacks.h"

#include <new>

#include "engine/entry/loose_value.h"

namespace pannier {
namespace {

constinit thread_local DeferredCallbacks* this_threads_heir = nullptr;

}  // namespace

DeferredCallbacks::Postponement::Postponement(DeferredCallbacks& heir)
    : outer_(std::exchange(this_threads_heir, &heir)) {}

DeferredCallbacks::Postponement::~Postponement() { this_threads_heir = outer_; }

void DeferredCallbacks::NotifyLater(const Event& event) noexcept try {
  if (events_ == nullptr) events_ = std::make_unique<Events>();
  events_->keys.reserve(events_->keys.size() + event.key.size());
  events_->events.push_back(event);
  events_->keys += event.key;
} catch (const std::bad_alloc&) {
  return;
}

void DeferredCallbacks::Run() noexcept {
  if (events_ != nullptr) {
    const char* key = events_->keys.data();
    for (Event& event : events_->events) {
      event.key = {std::exchange(key, key + event.key.size()), event.key.size()};
      Notify(observer_, event);
    }
  }
  while (!dead_objects_.empty()) {
    Entry& entry = dead_objects_.Pop();
    if (DeferredCallbacks* const heir = HeirFor(observer_)) {
      heir->dead_objects_.Push(entry);
      continue;
    }
    const HeldObject held = entry.held();
    entries_.Free(entry);
    Delete(held.object(), held.cause);
  }
}

void DeferredCallbacks::Notify(const Observer& observer, const Event& event) noexcept {
  DeferredCallbacks* const heir = HeirFor(observer);
  heir != nullptr ? heir->NotifyLater(event) : observer.Notify(event);
}

DeferredCallbacks* DeferredCallbacks::HeirFor(const Observer& observer) {
  DeferredCallbacks* const heir = this_threads_heir;
  return heir != nullptr && &heir->observer_ == &observer ? heir : nullptr;
}

}  // namespace pannier
