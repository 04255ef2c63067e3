#include "engine/flight.h"

#include <new>

#include "engine/engine.h"

namespace pannier {
namespace {

// Bounds a slow load's memory. Past this, it stores nothing that has tags.
constexpr size_t kMostErasedTags = 4096;

}  // namespace

Flight::Flight(Engine& owner, HashedKey key, std::thread::id loader_thread)
    : engine(owner),
      start(owner.clock().Now()),
      loader(loader_thread),
      key_(key.bytes),
      hash_(key.hash) {
  engine.Hold();
}

Flight::~Flight() {
  // The value may be a pin in the engine's memory.
  outcome = {};
  engine.DropHold();
}

void Flight::NoteErasedTag(uint64_t hash) noexcept try {
  any_tag_erased_ |= erased_tags_.size() == kMostErasedTags;
  if (!any_tag_erased_) erased_tags_.push_back(hash);
} catch (const std::bad_alloc&) {
  any_tag_erased_ = true;
}

}  // namespace pannier
