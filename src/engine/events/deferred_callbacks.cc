#include "engine/events/deferred_callbacks.h"

#include <new>

#include "engine/entry/loose_value.h"

namespace pannier {
namespace {

constinit thread_local Errands* this_threads_heir = nullptr;

}  // namespace

Errands::Postponement::Postponement(Errands& heir)
    : outer_(std::exchange(this_threads_heir, &heir)) {}

Errands::Postponement::~Postponement() { this_threads_heir = outer_; }

void Errands::TellLater(const Event& event) noexcept try {
  if (events_ == nullptr) events_ = std::make_unique<Events>();
  events_->keys.reserve(events_->keys.size() + event.key.size());
  events_->events.push_back(event);
  events_->keys += event.key;
} catch (const std::bad_alloc&) {
  return;
}

void Errands::Run() noexcept {
  if (events_ != nullptr) {
    const char* key = events_->keys.data();
    for (Event& event : events_->events) {
      event.key = {std::exchange(key, key + event.key.size()), event.key.size()};
      Tell(observer_, event);
    }
  }
  while (doomed_ != nullptr) {
    Entry& entry = *std::exchange(doomed_, doomed_->held().next_doomed);
    if (Errands* const heir = HeirFor(observer_)) {
      heir->DeleteLater(entry);
      continue;
    }
    const Object object = entry.held().object;
    entries_.Free(entry);
    Delete(object);
  }
}

void Errands::Tell(const Observer& observer, const Event& event) noexcept {
  Errands* const heir = HeirFor(observer);
  heir != nullptr ? heir->TellLater(event) : observer.Tell(event);
}

Errands* Errands::HeirFor(const Observer& observer) {
  Errands* const heir = this_threads_heir;
  return heir != nullptr && &heir->observer_ == &observer ? heir : nullptr;
}

}  // namespace pannier
