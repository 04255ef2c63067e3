// `adaptive` under the policy contract, for the simulator and for the policies that hold others.
// The policy itself is in adaptive/model.h. Here its states lie behind the records, and its sweep
// goes round an array of those.

#include <algorithm>
#include <array>
#include <bit>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "base/prefetch.h"
#include "base/random.h"
#include "policy/adaptive/model.h"
#include "policy/adaptive/sweep.h"
#include "policy/kind.h"
#include "policy/parts/footprint.h"
#include "policy/parts/paged_array.h"
#include "policy/parts/sharing.h"

namespace pannier {
namespace adaptive {
namespace {

constexpr size_t kGroupSize = 8;
static_assert(kGroupSize >= Model::kStatesToJudge);
using Group = std::array<State, kGroupSize>;

// What lies behind each record.
struct Node {
  Relaxed<uint32_t> state;
  uint32_t place = 0;  // In the array.
};

class Adaptive final : public Policy {
 public:
  Adaptive(const PolicyConfig& config, std::shared_ptr<Model> model, size_t shard)
      : model_(std::move(model)),
        shards_(config.shards),
        fixed_bytes_(sizeof(*this) + (shard == 0 ? model_->bytes() : 0)),
        ghosts_(config.capacity / config.shards) {}

  Traits traits() const noexcept override {
    return {.state_size = sizeof(Node), .concurrent_hits = true};
  }

  Footprint footprint() const noexcept override {
    return Footprint{fixed_bytes_} + records_.footprint() + ghosts_.footprint(records_.size() + 1);
  }

  void Grow(const TableMemory& memory) override {
    if (records_.footprint().wanted != 0) {
      records_.Grow(memory);
    } else if (footprint().wanted != 0) {
      ghosts_.Grow(memory);
    }
  }
  void Repack() override { records_.Repack(); }

  Admission Admit(const Record& incoming, Access access) noexcept override {
    if (!model_->IsHuge(incoming) || admitted_ == access.hash) return Admission::kAdmit;
    Group sample;
    if (model_->Refuses(incoming, access.hash, Draw(sample), ghosts_, progress_)) {
      return Admission::kRefuse;
    }
    admitted_ = access.hash;
    return Admission::kAdmit;
  }

  void Refuse(const Record& incoming, Access access) noexcept override {
    model_->Refuse(incoming, access.hash, ghosts_, progress_);
  }

  void Insert(Record& record, Access access, CarriedState carried) noexcept override {
    if (admitted_ == access.hash) admitted_.reset();
    const State state = carried != 0 ? model_->Inherit(record, carried, progress_)
                                     : model_->Arrive(record, access.hash, ghosts_, progress_);
    if (Model::CensusIsDue(progress_)) TakeCensus(access.hash);
    record.NewState<Node>().state.store(state.bits);

    // A random place, as a live index gives by the hash. Otherwise a group would be all of an age.
    records_.PushBack(&record);
    const size_t place = progress_.random.Below(records_.size());
    Put(*records_[place], records_.size() - 1);
    Put(record, place);
    if (carried == 0) sweep_.Offer({place, state}, *model_);
  }

  void Hit(Record& record, Access access) noexcept override {
    model_->Hit(record, record.state<Node>().state, Mix(access.hash + access.now));
  }

  CarriedState Remove(Record& record, Access access, Removal cause) noexcept override {
    const Node& node = record.state<Node>();
    if (named_ && named_->where == node.place) named_.reset();
    Put(*records_[records_.size() - 1], node.place);
    records_.PopBack();
    return model_->Leave(record, {node.state.load()}, access.hash, cause, records_.size(), ghosts_,
                         progress_);
  }

  void Move(Record& from, Record& to, Access /*access*/) noexcept override {
    to.NewState<Node>().state.store(from.state<Node>().state.load());
    Put(to, from.state<Node>().place);
  }

  // An answer that the host has not acted on is repeated once, and then has to beat a fresh one.
  // Otherwise a shard with one unlucky answer would be passed over while its poor entries pile up.
  Victim NextVictim(const Record* /*incoming*/, uint64_t /*now*/) noexcept override {
    if (records_.empty()) return {};
    if (!named_ || !IsUnchanged(*named_)) {
      named_ = FindVictim();
      repeated_ = false;
    } else if (repeated_ = !repeated_; !repeated_) {
      const Candidate fresh = FindVictim();
      if (WorthOf(fresh) < WorthOf(*named_)) named_ = fresh;
    }
    return {records_[named_->where], static_cast<double>(WorthOf(*named_))};
  }

  Rank RankOf(Record& record, uint64_t /*now*/) noexcept override {
    return model_->RankOf({record.state<Node>().state.load()});
  }

  CarriedState CarriedStateFor(uint32_t uses) const noexcept override {
    return Model::CarriedStateFor(uses);
  }

  void Resize(uint64_t capacity) noexcept override {
    model_->clock().Resize(capacity);
    model_->clock().ReportContents(progress_.unreported);
    ghosts_.Resize(capacity / shards_);
  }

 private:
  // A place in the array, and the state that was there. If that state is still there, it is the
  // same record or one of just the same worth.
  using Candidate = Sweep::Newcomer;

  void Put(Record& record, size_t place) {
    records_[place] = &record;
    record.state<Node>().place = static_cast<uint32_t>(place);
  }

  State StateAt(size_t place) const {
    return {place < records_.size() ? records_[place]->state<Node>().state.load() : 0};
  }
  bool IsUnchanged(Candidate candidate) const {
    return StateAt(candidate.where) == candidate.state;
  }
  int32_t WorthOf(Candidate candidate) const {
    return model_->Worth(candidate.state, model_->tick());
  }

  // The states of some records in a row, from a random place.
  std::span<State> Draw(Group& group) {
    const std::span<State> sample = std::span(group).first(std::min(kGroupSize, records_.size()));
    size_t place = progress_.random.Below(records_.size());
    for (State& state : sample) {
      state = StateAt(place);
      if (++place == records_.size()) place = 0;
    }
    return sample;
  }

  void TakeCensus(uint64_t hash) {
    const auto draw = [&](uint64_t /*hash*/) {
      Model::Residents residents;
      const size_t drawn = std::max<size_t>(Draw(residents.states).size(), 1);
      residents.weight = static_cast<float>(records_.size()) / static_cast<float>(drawn);
      return residents;
    };
    model_->TakeCensus(draw, hash, ghosts_, progress_);
  }

  Candidate FindVictim() {
    for (;;) {
      if (fallen_ != 0) {
        const int at = std::countr_zero(fallen_);
        fallen_ &= fallen_ - 1;
        const Candidate candidate = {hand_ + at, group_[at]};
        if (IsUnchanged(candidate)) return candidate;
      } else if (const std::optional<Candidate> newcomer = sweep_.NextNewcomer(*model_)) {
        if (IsUnchanged(*newcomer)) return *newcomer;
      } else {
        SiftNextGroup();
      }
    }
  }

  void SiftNextGroup() {
    hand_ = hand_ + kGroupSize < records_.size() ? hand_ + kGroupSize : 0;
    for (size_t at = 0; at < kGroupSize; ++at) {
      group_[at] = StateAt(hand_ + at);
      const size_t ahead = hand_ + 2 * kGroupSize + at;
      if (ahead < records_.size()) PrefetchToRead(&records_[ahead]->state<Node>());
    }
    fallen_ = sweep_.Sift<kGroupSize>(*model_, [&](size_t at) { return group_[at]; });
  }

  const std::shared_ptr<Model> model_;
  const size_t shards_;
  const size_t fixed_bytes_;

  // Hits read the line above, so what changes lies apart from it.
  alignas(kCacheLine) GhostTable ghosts_;
  PagedArray<Record*> records_;
  Progress progress_;
  Sweep sweep_;

  // The group that was sifted last: where it begins, its states, and which are yet to be named.
  size_t hand_ = 0;
  Group group_;
  uint32_t fallen_ = 0;

  std::optional<Candidate> named_;
  bool repeated_ = false;
  // The hash of a huge value that room is being made for. The host asks again as it evicts, and
  // sooner or later a sample would speak against it.
  std::optional<uint64_t> admitted_;
};

}  // namespace
}  // namespace adaptive

extern constexpr PolicyKind kAdaptive = {
    .name = adaptive::kName,
    .summary = "learns which entries save the most for the room they take",
    .settings = {},
    .make =
        [](const PolicyConfig& config) {
          return ShardsSharing<adaptive::Adaptive, adaptive::Model>(config, config.capacity,
                                                                    config.shards, config.shards);
        },
};

}  // namespace pannier
