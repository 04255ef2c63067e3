#ifndef PANNIER_ENGINE_EVENTS_DEFERRED_CALLBACKS_H_
#define PANNIER_ENGINE_EVENTS_DEFERRED_CALLBACKS_H_

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "engine/entry/dead_objects.h"
#include "engine/entry/entry_store.h"
#include "engine/events/observer.h"

namespace pannier {

// The user's code that a write comes to owe while it holds locks. It runs when the
// DeferredCallbacks are destroyed, so they are declared before any lock is taken.
class DeferredCallbacks {
 public:
  DeferredCallbacks(const EntryStore& entries, const Observer& observer)
      : entries_(entries), observer_(observer) {}
  DeferredCallbacks(const DeferredCallbacks&) = delete;
  DeferredCallbacks& operator=(const DeferredCallbacks&) = delete;
  ~DeferredCallbacks() {
    if (!empty()) Run();
  }

  bool empty() const { return dead_objects_.empty() && events_ == nullptr; }

  // While it lives, the cache's other DeferredCallbacks on this thread pass to `heir` instead of
  // running.
  class Postponement {
   public:
    explicit Postponement(DeferredCallbacks& heir);
    Postponement(const Postponement&) = delete;
    Postponement& operator=(const Postponement&) = delete;
    ~Postponement();

   private:
    DeferredCallbacks* const outer_;
  };

  // With no lock held: tells the observer now, unless that is postponed.
  static void Notify(const Observer& observer, const Event& event) noexcept;

  bool wants_removals() const { return observer_.wants(Event::kRemoval); }
  // Keeps a copy of the key, since the entry's memory is needed at once. With no memory for that,
  // the event is lost.
  void NotifyLater(const Event& event) noexcept;

  // Each of these has its object deleted, and is then freed.
  DeadObjects& dead_objects() { return dead_objects_; }

 private:
  struct Events {
    std::vector<Event> events;  // Of each key, only the size is valid.
    std::string keys;
  };

  // Null unless this thread postpones the callbacks of the observer's cache.
  static DeferredCallbacks* HeirFor(const Observer& observer);
  void Run() noexcept;

  const EntryStore& entries_;
  const Observer& observer_;
  DeadObjects dead_objects_;
  std::unique_ptr<Events> events_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_EVENTS_DEFERRED_CALLBACKS_H_
