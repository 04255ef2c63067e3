#ifndef PANNIER_ENGINE_EVENTS_DEFERRED_CALLBACKS_H_
#define PANNIER_ENGINE_EVENTS_DEFERRED_CALLBACKS_H_

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "engine/entry/entry_store.h"
#include "engine/events/observer.h"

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
    if (doomed_ != nullptr || events_ != nullptr) Run();
  }

  // While it lives, the cache's other Errands on this thread pass to `heir` instead of running.
  class Postponement {
   public:
    explicit Postponement(Errands& heir);
    Postponement(const Postponement&) = delete;
    Postponement& operator=(const Postponement&) = delete;
    ~Postponement();

   private:
    Errands* const outer_;
  };

  // With no lock held: tells the observer now, unless that is postponed.
  static void Tell(const Observer& observer, const Event& event) noexcept;

  bool wants_removals() const { return observer_.wants(Event::kRemoval); }
  // Keeps a copy of the key, since the entry's memory is needed at once. With no memory for that,
  // the event is lost.
  void TellLater(const Event& event) noexcept;

  // Deletes the entry's object and then frees the entry, which is its own place in the queue.
  void DeleteLater(Entry& entry) { entry.held().next_doomed = std::exchange(doomed_, &entry); }

 private:
  struct Events {
    std::vector<Event> events;  // Of each key, only the size is valid.
    std::string keys;
  };

  // Null unless this thread postpones the errands of the observer's cache.
  static Errands* HeirFor(const Observer& observer);
  void Run() noexcept;

  const EntryStore& entries_;
  const Observer& observer_;
  Entry* doomed_ = nullptr;
  std::unique_ptr<Events> events_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_EVENTS_DEFERRED_CALLBACKS_H_
