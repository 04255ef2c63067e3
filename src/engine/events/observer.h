#ifndef PANNIER_ENGINE_EVENTS_OBSERVER_H_
#define PANNIER_ENGINE_EVENTS_OBSERVER_H_

#include <atomic>
#include <cstdint>
#include <utility>

#include "base/relaxed.h"
#include "engine/events/recorder.h"
#include "pannier/hook.h"

namespace pannier {

// Where a cache's events go: to the user's hook, and into a trace.
class Observer {
 public:
  explicit Observer(Hook hook)
      : hook_(std::move(hook)),
        kinds_(hook_.call ? hook_.kinds : 0),
        recorder_(/*watch_all=*/wants(Event::kHit | Event::kMiss)) {}

  // Whether the hook or a trace may want a request for this key. One test serves both.
  bool watches(uint64_t hash) const { return recorder_.watches_any() && recorder_.watches(hash); }

  Recorder& recorder() { return recorder_; }

  // Whether the hook wants to be told of any of these kinds.
  bool wants(uint32_t kinds) const { return (kinds_.load() & kinds) != 0; }

  // No lock may be held.
  void Notify(const Event& event) const {
    if (wants(event.kind)) hook_.call(event);
  }

  // The hook is told of nothing from now on, or until Resume is given what this returns.
  uint32_t Silence() {
    const uint32_t kinds = kinds_.load();
    kinds_.store(0);
    return kinds;
  }
  void Resume(uint32_t kinds) { kinds_.store(kinds); }

  // The part of a claim's or a reservation's call that may tell the hook. Unlike the cache's own
  // calls, that may overlap its closing, after which the hook's context may be gone.
  class Visit {
   public:
    explicit Visit(Observer& observer);
    Visit(const Visit&) = delete;
    Visit& operator=(const Visit&) = delete;
    ~Visit();

   private:
    friend class Observer;

    Observer& observer_;
    const Visit* const outer_;  // On this thread.
  };

  // After Silence: waits until no other thread can be in the hook.
  void AwaitOtherThreadsVisits();
  // For the child of a fork.
  void ForgetOtherThreadsVisits() { visits_.store(OwnVisits()); }

 private:
  uint32_t OwnVisits() const;

  const Hook hook_;
  Relaxed<uint32_t> kinds_;
  Recorder recorder_;
  std::atomic<uint32_t> visits_{0};  // Counted only where there is a hook.
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_EVENTS_OBSERVER_H_
