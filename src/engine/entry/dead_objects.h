#ifndef PANNIER_ENGINE_ENTRY_DEAD_OBJECTS_H_
#define PANNIER_ENGINE_ENTRY_DEAD_OBJECTS_H_

#include <utility>

#include "engine/entry/entry.h"

namespace pannier {

// Entries that are out of everyone's reach, but whose objects are yet to be deleted. A deleter is
// the user's code, so it has to wait until no lock is held.
class DeadObjects {
 public:
  bool empty() const { return first_ == nullptr; }

  // The entry is its own place in the list, so this cannot fail.
  void Push(Entry& entry) { entry.held().next_dead = std::exchange(first_, &entry); }
  Entry& Pop() { return *std::exchange(first_, first_->held().next_dead); }

 private:
  Entry* first_ = nullptr;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENTRY_DEAD_OBJECTS_H_
