#include "engine/errands.h"

#include <new>

#include "engine/loose_value.h"

namespace pannier {

void Errands::TellLater(const Event& removal) noexcept try {
  if (removals_ == nullptr) removals_ = std::make_unique<Removals>();
  removals_->keys.reserve(removals_->keys.size() + removal.key.size());
  removals_->events.push_back(removal);
  removals_->keys += removal.key;
} catch (const std::bad_alloc&) {
  return;
}

void Errands::Run() noexcept {
  if (removals_ != nullptr) {
    const char* key = removals_->keys.data();
    for (Event& event : removals_->events) {
      event.key = {std::exchange(key, key + event.key.size()), event.key.size()};
      observer_.Tell(event);
    }
  }
  while (doomed_ != nullptr) {
    Entry& entry = *std::exchange(doomed_, doomed_->held().next_doomed);
    const Object object = entry.held().object;
    entries_.Free(entry);
    Delete(object);
  }
}

}  // namespace pannier
