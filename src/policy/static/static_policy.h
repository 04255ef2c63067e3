#ifndef PANNIER_POLICY_STATIC_STATIC_POLICY_H_
#define PANNIER_POLICY_STATIC_STATIC_POLICY_H_

#include <cstddef>
#include <cstdint>
#include <memory>

#include "base/relaxed.h"
#include "policy/parts/inner.h"
#include "policy/static/counter.h"
#include "policy/static/ledger.h"
#include "policy/working_set.h"

namespace pannier::static_caching {

// One shard. What it does with records is in static.cc, and how its set changes in membership.cc.
class StaticPolicy final : public Policy, private WorkingSet {
 public:
  // `fallback` may be null.
  StaticPolicy(std::shared_ptr<Shared> shared, std::unique_ptr<Policy> fallback, size_t shard);

  Traits traits() const noexcept override;
  Footprint footprint() const noexcept override;
  void Grow(const TableMemory& memory) override;
  void Repack() override;
  Admission Admit(const Record& incoming, Access access) noexcept override;
  void Refuse(const Record& incoming, Access access) noexcept override;
  void Insert(Record& record, Access access, CarriedState carried) noexcept override;
  void Hit(Record& record, Access access) noexcept override;
  CarriedState Remove(Record& record, Access access, Removal cause) noexcept override;
  void Move(Record& from, Record& to, Access access) noexcept override;
  Victim NextVictim(const Record* incoming, uint64_t now) noexcept override;
  Rank RankOf(Record& record, uint64_t now) noexcept override;
  CarriedState CarriedStateFor(uint32_t uses) const noexcept override;
  void Resize(uint64_t capacity) noexcept override;
  void AddGauges(Gauges& gauges) const override;
  WorkingSet* working_set() noexcept override { return this; }

 private:
  void MeasureWith(const Scales& scales) noexcept override { shared_->scales = &scales; }
  void CountEveryKey() noexcept override { shared_->counts_every_key = true; }
  uint64_t room() const noexcept override { return shared_->room(); }
  uint64_t RoomOf(uint64_t size) const noexcept override { return shared_->RoomOf(size); }
  Generation latest() const noexcept override { return shared_->latest.load(); }
  bool unsettled() const noexcept override { return shared_->unsettled(); }
  Generation Begin() noexcept override;
  void Keep(const Member& member) noexcept override;
  void RetireBefore(Generation generation) noexcept override;
  Record* NextLeaver() noexcept override;
  void Enrol(const Member& member, Record* resident) noexcept override;
  bool PlanIfDue() noexcept override;
  Welcome WelcomeFor(uint64_t hash, uint64_t least_size) noexcept override;

  bool counts() const { return shared_->periods != nullptr; }
  // Whether the static part takes a record of this size. `key` may be null.
  bool HasSeatFor(const Key* key, uint64_t size) const;
  Seat SeatOf(const Key& key) const;

  // These three are for use within a Ledger::Change.
  void Join(Key& key, const Member& member);
  void Dismiss(Key& key);
  CarriedState LeaveFallback(Record& record, Access access, Removal cause);

  void Plan(Periods::Turn turn);
  void NotePlan(Generation generation);
  void ResizeFallback();
  void EndCall();

  const std::shared_ptr<Shared> shared_;
  const std::unique_ptr<Policy> fallback_;
  const OuterState<State> states_;
  const size_t fixed_bytes_;
  Counter counter_;

  // Hits read the line above, so what changes lies apart from it.
  alignas(64) Ledger ledger_;
  bool has_plan_ = false;
  Generation oldest_edition_ = 0;  // Those before it have been retired.
  uint64_t fallback_records_ = 0;
  uint64_t now_ = 0;  // Of the latest put.
};

}  // namespace pannier::static_caching

#endif  // PANNIER_POLICY_STATIC_STATIC_POLICY_H_
