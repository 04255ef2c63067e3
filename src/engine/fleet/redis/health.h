#ifndef PANNIER_ENGINE_FLEET_REDIS_HEALTH_H_
#define PANNIER_ENGINE_FLEET_REDIS_HEALTH_H_

#include <atomic>

#include "base/clock.h"
#include "pannier/options.h"
#include "pannier/stats.h"

namespace pannier::redis {

// Whether a cache may serve what it holds, and whether its calls should wait for the server. All
// times are on the system's clock. Under the fleet's lock, but for SurelyMayServe.
class Health {
 public:
  // A new cache is empty, and so up to date.
  explicit Health(const FleetOptions& options);

  // For every hit, so it reads the cheapest clock that will do. If that has been set, it just says
  // no.
  bool SurelyMayServe() const {
    const Nanos until = serve_until_.load(std::memory_order_acquire);
    const Nanos left = until - Clock::RoughWallSecond();
    if (left > kSecond && left < max_stale_ + kSecond) return true;
    return until - Clock::RoughWallTime() < max_stale_;
  }
  bool MayServe(Nanos now) const;

  // Once the server has been late, calls do without it until it has answered again.
  bool is_worth_asking() const { return link_ <= Link::kJoining; }
  bool is_down() const { return link_ == Link::kDown; }

  // The server has answered.
  void OnAnswer() { link_ = Link::kAnswering; }
  // The cache has applied all that had been logged by `time`.
  void OnUpToDate(Nanos time);
  void OnDisconnected();
  void OnLate();
  // No server has let it join.
  void OnDown();
  void AfterFork();

  // Keeps SurelyMayServe in step. Returns when to call it again.
  Nanos Tick(Nanos now);

  // At least how old a record that arrives now should be taken to be.
  Nanos AgeOfRecords(Nanos now) const;
  void AddTo(FleetStats& stats, Nanos oldest_write) const;

  const Nanos timeout;
  // How often an idle cache makes sure of its server.
  const Nanos heartbeat;

 private:
  enum class Link { kAnswering, kJoining, kLate, kDown };

  Nanos TimeLeft(Nanos now) const;

  const Nanos max_stale_;
  const bool serves_stale_;
  Link link_ = Link::kJoining;
  Nanos up_to_date_ = SystemTime();
  // A child of a fork may start long after its parent last looked, so it has no grace.
  bool is_new_child_ = false;
  std::atomic<Nanos> serve_until_{0};  // On the wall clock.
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_HEALTH_H_
