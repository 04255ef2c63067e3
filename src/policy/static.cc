// Static caching, after Rousskov, Soloviev and Tatarinov: only the keys of a working set are
// cached, and the set changes seldom.
//
//  - The host gives the set (working_set.h), or each period's counts give the next one
//    (static/periods.h). Either way each key that still fits gets room set aside, from the best
//    down.
//  - A member that outgrows its room is a guest: it is kept if there is idle room, and goes before
//    the others. Until there is a set, every key is such a guest.
//  - With a fallback, that policy gets all other keys, and whatever room the members leave idle.

#include <algorithm>
#include <limits>
#include <memory>
#include <utility>

#include "policy/kind.h"
#include "policy/parts/footprint.h"
#include "policy/static/settings.h"
#include "policy/static/static_policy.h"

namespace pannier {
namespace static_caching {
namespace {

// These lie below and above any worth that a fallback gives.
constexpr double kWorthless = std::numeric_limits<double>::lowest();
constexpr double kBestMember = 1e300;

// For an allocation that is aligned to a cache line.
constexpr size_t AllocatedInLines(size_t bytes) { return Allocated(bytes + 64); }

size_t SharedBytes(const Shared& shared) {
  return AllocatedInLines(sizeof shared) + (shared.periods ? AllocatedInLines(sizeof(Periods)) : 0);
}

Policies Make(const PolicyConfig& config) {
  const Settings settings(config);
  const auto shared = std::make_shared<Shared>(config, settings);
  Policies policies =
      settings.fallback != nullptr ? settings.fallback->make(config) : Policies(config.shards);
  for (size_t shard = 0; shard < policies.size(); ++shard) {
    policies[shard] = std::make_unique<StaticPolicy>(shared, std::move(policies[shard]), shard);
  }
  return policies;
}

}  // namespace

StaticPolicy::StaticPolicy(std::shared_ptr<Shared> shared, std::unique_ptr<Policy> fallback,
                           size_t shard)
    : shared_(std::move(shared)),
      fallback_(std::move(fallback)),
      states_(fallback_ != nullptr ? fallback_->traits().state_size : 0),
      fixed_bytes_(sizeof(*this) + (shard == 0 ? SharedBytes(*shared_) : 0)),
      counter_(*shared_),
      ledger_(*shared_, states_) {}

Policy::Traits StaticPolicy::traits() const noexcept {
  return {.state_size = states_.size(),
          .concurrent_hits = fallback_ == nullptr || fallback_->traits().concurrent_hits};
}

Footprint StaticPolicy::footprint() const noexcept {
  const Footprint inner = fallback_ != nullptr ? fallback_->footprint() : Footprint{};
  return Footprint{fixed_bytes_} + ledger_.footprint() + inner;
}

void StaticPolicy::Grow(const TableMemory& memory) {
  if (ledger_.footprint().wanted != 0) {
    ledger_.Grow(memory);
  } else if (fallback_ != nullptr) {
    fallback_->Grow(memory);
  }
}

void StaticPolicy::Repack() {
  ledger_.Repack();
  if (fallback_ != nullptr) fallback_->Repack();
}

Admission StaticPolicy::Admit(const Record& incoming, Access access) noexcept {
  now_ = access.now;
  PlanIfDue();
  if (HasSeatFor(ledger_.FindAbsent(access.hash), incoming.size())) return Admission::kAdmit;
  if (fallback_ == nullptr) return Admission::kRefuse;
  // The fallback would judge by its share alone, though it also has what the members leave idle.
  if (has_plan_ && shared_->used.load() + incoming.size() <= shared_->capacity.load()) {
    return Admission::kAdmit;
  }
  return fallback_->Admit(incoming, access);
}

void StaticPolicy::Refuse(const Record& incoming, Access access) noexcept {
  if (fallback_ != nullptr) fallback_->Refuse(incoming, access);
  if (!counts()) return;
  Key* const known = ledger_.FindAbsent(access.hash);
  ledger_.Change(known != nullptr ? *known : ledger_.Add(access.hash), [&](Key& key) {
    key.gain = counter_.CountPut(key.gain, key.size, incoming);
    key.size = incoming.size();
  });
  EndCall();
}

void StaticPolicy::Insert(Record& record, Access access, CarriedState carried) noexcept {
  State& state = states_.New(record);
  Key* const known = ledger_.FindAbsent(access.hash);
  const bool to_fallback = fallback_ != nullptr && !HasSeatFor(known, record.size());
  if (to_fallback) {
    state.in_fallback.store(true);
    fallback_->Insert(record, access, carried);
    if (fallback_records_++ == 0) shared_->shards_with_fallback_records.Add(1);
    if (known == nullptr && !counts()) return;
  }
  ledger_.Change(known != nullptr ? *known : ledger_.Add(access.hash), [&](Key& key) {
    if (counts()) state.gain.store(counter_.CountPut(key.gain, key.size, record));
    state.key = &key;
    key.record = &record;
    key.size = record.size();
    key.seat = to_fallback ? Seat::kFallback : SeatOf(key);
  });
  EndCall();
}

void StaticPolicy::Hit(Record& record, Access access) noexcept {
  State& state = states_.Of(record);
  if (counts()) counter_.CountHit(state.gain, record, access);
  if (state.in_fallback.load()) fallback_->Hit(record, access);
}

CarriedState StaticPolicy::Remove(Record& record, Access access, Removal cause) noexcept {
  const State& state = states_.Of(record);
  const CarriedState carried = state.in_fallback.load() ? LeaveFallback(record, access, cause) : 0;
  if (state.key == nullptr) return carried;
  ledger_.Change(*state.key, [&](Key& key) {
    key.gain = state.gain.load();
    key.record = nullptr;
    key.seat = Seat::kAbsent;
  });
  EndCall();
  return carried;
}

void StaticPolicy::Move(Record& from, Record& to, Access access) noexcept {
  const State& old = states_.Of(from);
  State& state = states_.New(to);
  state.key = old.key;
  state.gain.store(old.gain.load());
  state.in_fallback.store(old.in_fallback.load());
  if (state.key != nullptr) state.key->record = &to;
  if (state.in_fallback.load()) fallback_->Move(from, to, access);
}

// The host asks only a few shards, so one that has nothing as expendable as another names nobody.
Victim StaticPolicy::NextVictim(const Record* incoming, uint64_t now) noexcept {
  PlanIfDue();
  const Key* const key = ledger_.first();
  if (key != nullptr && key->seat <= Seat::kGuest) {
    if (key->seat == Seat::kLeaver || !shared_->HasIdleRoom(0)) return {key->record, kWorthless};
  }
  if (shared_->shards_with_fallback_records.load() != 0) {
    return fallback_->NextVictim(incoming, now);
  }
  if (key == nullptr || shared_->shards_with_leavers.load() != 0) return {};
  if (key->seat == Seat::kHolder && shared_->shards_with_guests.load() != 0) return {};
  return {key->record, -key->end};
}

Rank StaticPolicy::RankOf(Record& record, uint64_t now) noexcept {
  const State& state = states_.Of(record);
  if (state.in_fallback.load()) return fallback_->RankOf(record, now);
  const double requests = Counter::RequestsIn(state.gain.load(), record);
  return {state.key->member ? kBestMember / (1.0 + state.key->end) : kWorthless,
          static_cast<uint32_t>(std::clamp<double>(requests, 1, UINT32_MAX))};
}

CarriedState StaticPolicy::CarriedStateFor(uint32_t uses) const noexcept {
  return fallback_ != nullptr ? fallback_->CarriedStateFor(uses) : 0;
}

void StaticPolicy::AddGauges(Gauges& gauges) const {
  gauges["static_members"] += static_cast<double>(ledger_.members());
  gauges["static_bytes"] += static_cast<double>(ledger_.used());
  if (fallback_ != nullptr) fallback_->AddGauges(gauges);
}

WorkingSet::Welcome StaticPolicy::WelcomeFor(uint64_t hash, uint64_t least_size) noexcept {
  PlanIfDue();
  const Key* const key = ledger_.Find(hash);
  if (key != nullptr && key->member) return Welcome::kMember;
  if (fallback_ != nullptr) return Welcome::kOther;
  const bool frees_its_own = !has_plan_ && key != nullptr && key->record != nullptr;
  return frees_its_own || HasSeatFor(key, least_size) ? Welcome::kOther : Welcome::kNone;
}

bool StaticPolicy::HasSeatFor(const Key* key, uint64_t size) const {
  const bool member = key != nullptr && key->member;
  if (!member && (has_plan_ || fallback_ != nullptr)) return false;
  const uint64_t room = RoomOf(size);
  return (member && room <= key->room) || shared_->HasIdleRoom(room);
}

// Of a key with a record, were that in the static part.
Seat StaticPolicy::SeatOf(const Key& key) const {
  if (key.member) return RoomOf(key.size) <= key.room ? Seat::kHolder : Seat::kGuest;
  return has_plan_ ? Seat::kLeaver : Seat::kGuest;
}

CarriedState StaticPolicy::LeaveFallback(Record& record, Access access, Removal cause) {
  states_.Of(record).in_fallback.store(false);
  if (--fallback_records_ == 0) shared_->shards_with_fallback_records.Subtract(1);
  return fallback_->Remove(record, access, cause);
}

void StaticPolicy::EndCall() {
  while (Key* const stranger = ledger_.ExcessStranger()) {
    ledger_.Change(*stranger,
                   [&](Key& key) { counter_.Withdraw(std::exchange(key.gain, 0.0F), key.size); });
  }
  ledger_.Publish();
}

}  // namespace static_caching

extern constexpr PolicyKind kStatic = {
    .name = "static",
    .summary = "caches only a planned set of keys; with no plan, the first that fit",
    .settings = static_caching::kSettings,
    .make = static_caching::Make,
};

}  // namespace pannier
