#include "engine/fleet/redis/leases.h"

#include <algorithm>
#include <new>
#include <utility>

#include "format/coding.h"

namespace pannier::redis {
namespace {

using Op = Request::Op;

// A quarter of the time for which script.lua grants a lease.
constexpr Nanos kRenewalInterval = 500 * kMillisecond;
// A waiter asks again after a quarter of the time that it has waited so far, within these.
constexpr Nanos kShortestPause = kMillisecond;
constexpr Nanos kLongestPause = 25 * kMillisecond;
// After this it loads by itself, since the other loader may hang, or be waiting for this process.
constexpr Nanos kLongestWait = 30 * kSecond;

}  // namespace

void Leases::Add(const std::shared_ptr<PendingLoad>& load) {
  std::string token;
  AppendFixed(token, fleet_.NewToken());
  Claim(leases_.emplace(load.get(), Lease{load, std::move(token)}).first->second);
}

void Leases::OnAnswer(const Request& claim, std::string_view code) {
  if (claim.load == nullptr) {
    if (code == "lease") Release(claim.name, claim.extra, /*is_unshared=*/false);
    return;
  }
  Lease& lease = leases_.at(claim.load);
  if (code != "wait") return Offer(lease, code == "lease" ? Stage::kLeased : Stage::kUnleased);
  lease.stage = Stage::kWaiting;
  Schedule(lease, std::clamp((SystemTime() - lease.began) / 4, kShortestPause, kLongestPause));
  lease.load->phase.store(PendingLoad::Phase::kElsewhere);
  lease.load->WakeWaiters();
}

void Leases::End(PendingLoad& load, PendingLoad::Outcome outcome) {
  PendingLoad::Listeners listeners = EndLoad(load, std::move(outcome));
  leases_.erase(&load);
  Append(due_, std::move(listeners));
}

void Leases::OnLoaded(PendingLoad& load, const SharedValue& value) noexcept try {
  const auto found = leases_.find(&load);
  if (found == leases_.end() || found->second.stage != Stage::kLeased || health_.is_down() ||
      value.bytes.size() > kLargestStoredValue || !outbox_.has_room_for(value.bytes.size())) {
    return;
  }
  Request fill = {
      .op = Op::kFill, .name = std::string(load.key().bytes), .extra = found->second.token};
  fill.Carry(value);
  outbox_.Add(std::move(fill));
  found->second.stage = Stage::kUnleased;
} catch (const std::bad_alloc&) {
  return;
}

void Leases::OnEnded(PendingLoad& load, bool failed) noexcept {
  const auto found = leases_.find(&load);
  if (found == leases_.end()) return;
  if (found->second.stage == Stage::kLeased)
    Release(load.key().bytes, found->second.token, !failed);
  leases_.erase(found);
}

void Leases::Tick(Nanos now) {
  if (now < next_tick_) return;
  Nanos earliest = kNever;
  for (auto next = leases_.begin(); next != leases_.end();) {
    Lease& lease = next++->second;
    const std::string_view key = lease.load->key().bytes;
    if (now >= lease.next_tick && WithdrawIfUnclaimed(lease.load)) {
      if (lease.stage == Stage::kLeased) Release(key, lease.token, /*is_unshared=*/false);
      End(*lease.load, {.value = {}, .error = nullptr, .spoiled = true});
      continue;
    }
    if (now >= lease.next_tick && lease.stage == Stage::kWaiting) {
      Claim(lease);
    } else if (now >= lease.next_tick) {
      Schedule(lease, kRenewalInterval);
      // A loader that seems to hang loses its lease, so that another process can take over.
      const bool hangs = lease.load->is_past_lock_age() || now - lease.began > kLongestWait;
      if (lease.stage == Stage::kLeased && health_.is_worth_asking() && !hangs) {
        outbox_.Add({.op = Op::kRenew, .name = std::string(key), .extra = lease.token});
      }
    }
    earliest = std::min(earliest, lease.next_tick);
  }
  next_tick_ = earliest;
}

void Leases::Close() {
  for (auto& [load, lease] : leases_) {
    if (lease.stage == Stage::kWaiting) Offer(lease, Stage::kUnleased);
    if (lease.stage == Stage::kLeased)
      Release(load->key().bytes, lease.token, /*is_unshared=*/false);
    Withdraw(*lease.load);
  }
  leases_.clear();
}

void Leases::Claim(Lease& lease) {
  const Nanos now = SystemTime();
  if (!health_.is_worth_asking() || now - lease.began > kLongestWait) {
    return Offer(lease, Stage::kUnleased);
  }
  try {
    outbox_.Add({.op = Op::kClaim,
                 .name = std::string(lease.load->key().bytes),
                 .extra = lease.token,
                 .flags = lease.stage == Stage::kWaiting ? "w" : "",
                 .deadline = now + health_.timeout,
                 .load = lease.load.get()});
  } catch (const std::bad_alloc&) {
    return Offer(lease, Stage::kUnleased);
  }
  lease.stage = Stage::kAsking;
  lease.next_tick = kNever;
}

void Leases::Offer(Lease& lease, Stage stage) {
  lease.stage = stage;
  Schedule(lease, kRenewalInterval);
  Append(due_, OfferLoad(*lease.load));
}

void Leases::Schedule(Lease& lease, Nanos wait) {
  lease.next_tick = SystemTime() + wait;
  next_tick_ = std::min(next_tick_, lease.next_tick);
}

// Where this cannot be sent, the lease runs out.
void Leases::Release(std::string_view key, const std::string& token, bool is_unshared) noexcept
    try {
  if (health_.is_down()) return;
  outbox_.Add({.op = Op::kRelease,
               .name = std::string(key),
               .extra = token,
               .flags = is_unshared ? "u" : ""});
} catch (const std::bad_alloc&) {
  return;
}

}  // namespace pannier::redis
