#include "engine/fleet/redis/health.h"

#include <algorithm>

namespace pannier::redis {
namespace {

constexpr Nanos kHeartbeatsInMaxStale = 5;
// How far the rough wall time may lag.
constexpr Nanos kTickMargin = 20 * kMillisecond;

Nanos Since(Nanos then, Nanos now) { return now - std::min(then, now); }

}  // namespace

Health::Health(const FleetOptions& options)
    : timeout(ToNanos(options.timeout)),
      heartbeat(
          std::clamp(ToNanos(options.max_stale) / kHeartbeatsInMaxStale, kMillisecond, kSecond)),
      max_stale_(ToNanos(options.max_stale)),
      serves_stale_(options.serve_stale) {}

bool Health::MayServe(Nanos now) const { return TimeLeft(now) != 0; }

void Health::OnUpToDate(Nanos time) {
  up_to_date_ = time;
  is_new_child_ = false;
  Tick(SystemTime());
}

void Health::OnDisconnected() { link_ = std::max(link_, Link::kJoining); }
void Health::OnLate() { link_ = std::max(link_, Link::kLate); }
void Health::OnDown() { link_ = Link::kDown; }

void Health::AfterFork() {
  link_ = Link::kJoining;
  is_new_child_ = true;
  serve_until_.store(0);
}

Nanos Health::Tick(Nanos now) {
  const Nanos left = TimeLeft(now);
  const Nanos until = left > kTickMargin ? Clock::RoughWallTime() + left - kTickMargin : 0;
  // Every hit reads it, so it is not written for less than a tick.
  if (until - serve_until_.load() + kTickMargin / 2 > kTickMargin) serve_until_.store(until);
  return now + heartbeat;
}

Nanos Health::AgeOfRecords(Nanos now) const { return Since(up_to_date_ + heartbeat, now); }

void Health::AddTo(FleetStats& stats, Nanos oldest_write) const {
  using enum FleetStats::State;
  const Nanos now = SystemTime();
  const bool is_detached = is_new_child_ || Since(up_to_date_, now) >= max_stale_;
  stats.state = is_detached ? kDetached : link_ == Link::kAnswering ? kLive : kGrace;
  stats.lag_ms = Since(stats.state == kLive ? oldest_write : up_to_date_, now) / kMillisecond;
}

Nanos Health::TimeLeft(Nanos now) const {
  if (is_new_child_ && (!serves_stale_ || is_worth_asking())) return 0;
  return serves_stale_ ? max_stale_ : Since(now, up_to_date_ + max_stale_);
}

}  // namespace pannier::redis
