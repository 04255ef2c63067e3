#include "policy/parts/roster.h"

#include <algorithm>
#include <memory>
#include <stdexcept>
#include <utility>

#include "base/prefetch.h"
#include "base/random.h"
#include "base/text.h"
#include "policy/parts/footprint.h"
#include "policy/parts/paged_array.h"
#include "policy/table.h"

namespace pannier {
namespace {

// Passes every call on to an inner policy, and lists the records that went by for it to sample.
class Roster final : public Policy, public Sampler {
 public:
  explicit Roster(size_t inner_state_size) : place_(inner_state_size) {}

  void Attach(std::unique_ptr<Policy> inner) { inner_ = std::move(inner); }

  size_t Sample(std::span<Record*> out) noexcept override {
    out = out.first(std::min(out.size(), records_.size()));
    for (Record*& record : out) {
      if (hand_ >= records_.size()) hand_ = 0;
      record = records_[hand_++];
      PrefetchToRead(record);
    }
    return out.size();
  }

  Traits traits() const noexcept override {
    Traits traits = inner_->traits();
    traits.state_size = place_.size();
    return traits;
  }

  Footprint footprint() const noexcept override {
    return Footprint{Allocated(sizeof(*this))} + records_.footprint() + inner_->footprint();
  }

  void Grow() override {
    if (records_.footprint().wanted != 0) {
      records_.Grow();
    } else {
      inner_->Grow();
    }
  }

  // The record is listed last, as it has no state to sample before. It takes a random place, so
  // that the records of one sample are not all of an age.
  void Insert(Record& record, Access access, CarriedState carried) noexcept override {
    inner_->Insert(record, access, carried);
    place_.New(record);
    records_.PushBack(&record);
    const size_t place = random_.Below(records_.size());
    Put(*records_[place], records_.size() - 1);
    Put(record, place);
  }

  CarriedState Remove(Record& record, Access access, Removal cause) noexcept override {
    Put(*records_[records_.size() - 1], place_.Of(record));
    records_.PopBack();
    return inner_->Remove(record, access, cause);
  }

  Admission Admit(const Record& incoming, Access access) noexcept override {
    return inner_->Admit(incoming, access);
  }
  void Refuse(const Record& incoming, Access access) noexcept override {
    inner_->Refuse(incoming, access);
  }
  void Hit(Record& record, Access access) noexcept override { inner_->Hit(record, access); }
  void PricedHit(Record& record, Access access, float cost) noexcept override {
    inner_->PricedHit(record, access, cost);
  }
  Victim NextVictim(const Record* incoming, uint64_t now) noexcept override {
    return inner_->NextVictim(incoming, now);
  }
  Rank RankOf(Record& record, uint64_t now) noexcept override {
    return inner_->RankOf(record, now);
  }
  CarriedState CarriedStateFor(uint32_t uses) const noexcept override {
    return inner_->CarriedStateFor(uses);
  }
  void Resize(uint64_t capacity) noexcept override { inner_->Resize(capacity); }
  void AddGauges(Gauges& gauges) const override { inner_->AddGauges(gauges); }

 private:
  void Put(Record& record, size_t place) {
    records_[place] = &record;
    place_.Of(record) = static_cast<uint32_t>(place);
  }

  std::unique_ptr<Policy> inner_;
  const OuterState<uint32_t> place_;
  PagedArray<Record*> records_;
  size_t hand_ = 0;
  Random random_{0};
};

}  // namespace

const PolicyKind& FindInnerPolicy(std::string_view name) {
  if (name == "partitioned" || name == "static") {
    throw std::invalid_argument("policy " + Quote(name) + " cannot be part of another policy");
  }
  return FindPolicy(name);
}

Policies MakeInnerPolicies(const PolicyKind& kind, const PolicyConfig& config) {
  Policies policies = kind.make(config);
  const Policy::Traits traits = policies.front()->traits();
  if (!MaySample(traits)) return policies;

  PolicyConfig with_rosters = config;
  for (size_t shard = 0; shard < config.shards(); ++shard) {
    auto roster = std::make_unique<Roster>(traits.state_size);
    with_rosters.samplers[shard] = roster.get();
    policies[shard] = std::move(roster);
  }
  Policies inner = kind.make(with_rosters);
  for (size_t shard = 0; shard < config.shards(); ++shard) {
    static_cast<Roster&>(*policies[shard]).Attach(std::move(inner[shard]));
  }
  return policies;
}

}  // namespace pannier
