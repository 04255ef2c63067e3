#ifndef PANNIER_ENGINE_ERRANDS_H_
#define PANNIER_ENGINE_ERRANDS_H_

#include <memory>
#include <string>
#include <vector>

#include "engine/entry_store.h"
#include "engine/observer.h"

namespace pannier {

// The user's code that a write comes to owe while it holds locks. It runs when the Errands are
// destroyed, so they are declared before any lock is taken.
class Errands {
 public:
  Errands(const EntryStore& entries, const Observer& observer)
      : entries_(entries), observer_(observer) {}
  Errands(const Errands&) = delete;
  Errands& operator=(const Errands&) = delete;
  ~Errands() {
    if (doomed_ != nullptr || removals_ != nullptr) Run();
  }

  bool wants_removals() const { return observer_.wants(Event::kRemoval); }
  // Keeps a copy of the key, since the entry's memory is needed at once. With no memory for that,
  // the event is lost.
  void TellLater(const Event& removal) noexcept;

  // Deletes the entry's object and then frees the entry, which is its own place in the queue.
  void DeleteLater(Entry& entry) { entry.held().next_doomed = std::exchange(doomed_, &entry); }

 private:
  struct Removals {
    std::vector<Event> events;  // Of each key, only the size is valid.
    std::string keys;
  };

  void Run() noexcept;

  const EntryStore& entries_;
  const Observer& observer_;
  Entry* doomed_ = nullptr;
  std::unique_ptr<Removals> removals_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ERRANDS_H_
