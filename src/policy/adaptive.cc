// Evicts the entry that is expected to save the least for the room that it takes.
//
//  - An entry keeps one word: when it was last used, how often, and how far apart (history.h).
//  - An evicted key leaves a ghost, which hands that back if the key returns (ghost_table.h).
//  - From residents and ghosts alike, the cache learns how many hits each sort of key earns for the
//    time that it is kept: its rank (reuse_model.h). This is hit density, after Beckmann, Chen and
//    Cidon, "LHD: Improving Cache Hit Rate by Maximizing Hit Density".
//  - An entry's worth is rank x cost / size (appraiser.h), with noisy costs discounted
//    (cost_model.h).
//  - The victim has the lowest worth among a fresh sample, earlier runners-up and recent inserts
//    (victim_search.h). So a put is admitted, and a poor one leaves at the next eviction.
//  - Only a poor value of over half the budget is refused, where it would flush out better ones.

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "base/prefetch.h"
#include "base/random.h"
#include "policy/adaptive/appraiser.h"
#include "policy/adaptive/clock.h"
#include "policy/adaptive/ghost_table.h"
#include "policy/adaptive/history.h"
#include "policy/adaptive/reuse_model.h"
#include "policy/adaptive/victim_search.h"
#include "policy/kind.h"
#include "policy/parts/sharing.h"

namespace pannier {
namespace adaptive {
namespace {

// A cache with more entries than this observes only a share of its traffic. That is evidence
// enough, and keeps writes to the shared model rare.
constexpr float kObservedEntries = 4096.0F;
// Who is waiting is counted about this often in a turnover.
constexpr float kCensusesPerTurnover = 1024.0F;
constexpr float kMinArrivalsPerCensus = 2.0F;
// All ranks are renewed this often in a turnover, but never so often that it slows a small cache.
constexpr float kRefreshesPerTurnover = 4.0F;
constexpr float kMinArrivalsPerRefresh = 32.0F;

// One huge value may push out most entries for a moment, which is when their ghosts matter most. So
// the ghost table follows evictions down over this many ticks, unless they fall by a larger factor.
constexpr float kFallTicks = 64.0F;
constexpr float kMaxFall = 8.0F;

// A value flushes the cache if it displaces more than one part in this many,
constexpr uint64_t kPartsInFlush = 4;
// and entries enough to judge by.
constexpr size_t kLeastEntriesToJudge = 4;

// Marks a carried state as present, above the history's bits.
constexpr CarriedState kInherited = CarriedState{1} << 32;

class Adaptive final : public Policy {
 public:
  Adaptive(const PolicyConfig& config, std::shared_ptr<Shared> shared, size_t shard)
      : shared_(std::move(shared)),
        shards_(static_cast<float>(config.shards())),
        fixed_bytes_(sizeof(*this) +
                     (shard == 0 ? sizeof(Shared) + shared_->reuse.allocated() : 0)),
        ghosts_(config.capacity / config.shards()),
        search_(*config.samplers[shard]),
        random_(shard) {}

  Traits traits() const noexcept override {
    return {.state_size = sizeof(State),
            .concurrent_hits = true,
            .settled = {&shared_->clock.least_settled(), History::kSettledHistories}};
  }

  Footprint footprint() const noexcept override {
    Footprint footprint = ghosts_.footprint(entries_ + 1);
    footprint.held += fixed_bytes_;
    return footprint;
  }

  void Grow() override {
    if (footprint().wanted != 0) ghosts_.Grow();
  }

  void Prefetch(uint64_t hash) const noexcept override {
    ghosts_.Prefetch(hash);
    PrefetchToWrite(&search_, reinterpret_cast<const char*>(this + 1) -
                                  reinterpret_cast<const char*>(&search_));
  }

  Admission Admit(const Record& incoming, Access access) noexcept override {
    if (incoming.value_size() <= shared_->clock.capacity() / 2) [[likely]] {
      return Admission::kAdmit;
    }
    if (admitted_ != access.hash && FlushesBetterEntries(incoming, access)) {
      return Admission::kRefuse;
    }
    admitted_ = access.hash;
    return Admission::kAdmit;
  }

  // It leaves a ghost, so that it is admitted once it has proved popular.
  void Refuse(const Record& incoming, Access access) noexcept override {
    const KeyFeatures key = {Recall(incoming, access), SizeClass(incoming.size())};
    ghosts_.Add(access.hash, key, shared_->clock.tick());
  }

  void Insert(Record& record, Access access, CarriedState carried) noexcept override {
    if (admitted_ == access.hash) admitted_.reset();
    ++entries_;
    ++progress_.entries;
    progress_.bytes += static_cast<int64_t>(record.size());
    State& state = record.NewState<State>();
    if (carried != 0) {
      // A write says nothing of when the key will be read, so it only stops the entry from ageing.
      const History before = {static_cast<uint32_t>(carried)};
      state.store(History::Of(before.pattern(), shared_->clock.tick()).bits);
      return;
    }
    const ReusePattern pattern = Recall(record, access);
    const float ticks = shared_->clock.Arrive(record.size(), progress_);
    uncounted_ticks_ += ticks;
    LowerUsualEntries(usual_entries_ * (1 - (ticks * shards_ / kFallTicks)));
    const uint32_t tick = shared_->clock.tick();
    state.store(History::Of(pattern, tick).bits);
    search_.Offer(record, Appraiser{*shared_, tick}(record));
    Learn(access.hash, tick);
  }

  void Hit(Record& record, Access access) noexcept override {
    State& state = record.state<State>();
    const History history = {state.load()};
    const uint32_t tick = shared_->clock.tick();
    const uint32_t age = history.AgeAt(tick);
    if (!history.pattern().ChangesAt(age)) return;
    state.store(History::Of(history.pattern().AfterReuseAt(age), tick).bits);
    ObserveReuse({history.pattern(), SizeClass(record.size()), age}, access);
  }

  CarriedState Remove(Record& record, Access access, Removal cause) noexcept override {
    --entries_;
    shared_->clock.Leave(record.size(), progress_);
    search_.Forget(record);
    if (cause == Removal::kReplaced) return kInherited | record.state<State>().load();
    if (cause == Removal::kEvicted) {
      const uint32_t tick = shared_->clock.tick();
      ghosts_.Add(access.hash, See(record, tick), tick);
      shared_->costs.Evicted(access.hash, record.cost(), shared_->clock.room(), random_());
    }
    const float most =
        cause == Removal::kEvicted ? kMaxFall * static_cast<float>(entries_) : usual_entries_ - 1;
    LowerUsualEntries(most);
    return 0;
  }

  void Move(Record& from, Record& to, Access /*access*/) noexcept override {
    search_.Forget(from);
    to.NewState<State>().store(from.state<State>().load());
  }

  Victim NextVictim(const Record* /*incoming*/, uint64_t /*now*/) noexcept override {
    if (entries_ == 0) return {};
    return search_.Next(shared_->clock.entries(), Appraiser{*shared_, shared_->clock.tick()});
  }

  Rank RankOf(Record& record, uint64_t /*now*/) noexcept override {
    const History history = {record.state<State>().load()};
    return {static_cast<double>(Appraiser{*shared_, shared_->clock.tick()}(record)),
            history.pattern().reuses() + 1};
  }

  CarriedState CarriedStateFor(uint32_t uses) const noexcept override {
    const ReusePattern pattern =
        ReusePattern::Of(std::min(std::max(uses, 1U) - 1, ReusePattern::kMaxReuses), 0);
    return kInherited | History::Of(pattern, 0).bits;
  }

  void Resize(uint64_t capacity) noexcept override {
    shared_->clock.Resize(capacity);
    shared_->clock.ReportBytesIfDue(progress_);
    ghosts_.Resize(capacity / static_cast<uint64_t>(shards_));
  }

 private:
  // Whether it would flush the cache, counting only entries that are worth over twice as much. The
  // margin is for the model, which sees few such values.
  [[gnu::noinline]] bool FlushesBetterEntries(const Record& incoming, Access access) {
    const Clock& clock = shared_->clock;
    const uint64_t most = clock.capacity() + clock.capacity() / kPartsInFlush;
    if (clock.bytes() + incoming.size() <= most || entries_ < kLeastEntriesToJudge) return false;

    const Appraiser worth_of = {*shared_, clock.tick()};
    const std::optional<KeyFeatures> ghost = ghosts_.Find(access.hash, clock.tick());
    const ReusePattern pattern = ghost ? ghost->pattern.AfterReuseAt(ghost->age) : ReusePattern{};
    const int32_t worth = worth_of(incoming, {pattern, SizeClass(incoming.size())});
    // The record that this one replaces may be among them, and must not be shortlisted.
    const std::span<Record*> sample = search_.Draw();
    const auto is_better = [&](Record* record) { return worth_of(*record) > worth + kLogUnit; };
    const auto better = static_cast<uint64_t>(std::ranges::count_if(sample, is_better));
    return clock.bytes() / sample.size() * better + incoming.size() > most;
  }

  void LowerUsualEntries(float most) {
    usual_entries_ = std::max(std::min(usual_entries_, most), static_cast<float>(entries_));
    ghosts_.Shrink(static_cast<size_t>(usual_entries_));
  }

  // The pattern that a new entry starts with: its ghost's, if it has one.
  ReusePattern Recall(const Record& record, Access access) {
    const std::optional<KeyFeatures> ghost = ghosts_.Take(access.hash, shared_->clock.tick());
    if (!ghost) return {};
    ObserveReuse(*ghost, access);
    shared_->costs.Returned(access.hash, record.cost());
    return ghost->pattern.AfterReuseAt(ghost->age);
  }

  void ObserveReuse(KeyFeatures key, Access access) const {
    const auto one_in =
        static_cast<uint32_t>(shared_->clock.entries() * (1 / kObservedEntries)) + 1;
    if (Scale(Mix(access.hash + access.now), one_in) != 0) return;
    shared_->reuse.AddReuses(key, static_cast<float>(one_in));
  }

  // The share of the model's upkeep that falls to one arrival.
  void Learn(uint64_t hash, uint32_t tick) {
    const float entries = shared_->clock.entries();
    if (++arrivals_since_census_ >=
        std::max(entries / kCensusesPerTurnover, kMinArrivalsPerCensus)) {
      arrivals_since_census_ = 0;
      TakeCensus(hash, tick);
    }
    if (++arrivals_since_refresh_ >=
        std::max(entries / (kRefreshesPerTurnover * ReuseModel::kKinds), kMinArrivalsPerRefresh)) {
      arrivals_since_refresh_ = 0;
      shared_->reuse.Refresh(tick);
    }
  }

  // Lets a few residents and ghosts stand for all who waited through the time that this shard has
  // added to the clock since its last census.
  void TakeCensus(uint64_t hash, uint32_t tick) {
    const float ticks = std::exchange(uncounted_ticks_, 0.0F);
    const std::span<Record*> sample = search_.Sample(Appraiser{*shared_, tick});
    for (Record* record : sample) {
      const float weight = static_cast<float>(entries_) / static_cast<float>(sample.size());
      shared_->reuse.AddWait(See(*record, tick), ticks * shards_ * weight);
    }
    const GhostTable::Sample near = ghosts_.SampleNear(hash, tick);
    for (const KeyFeatures& ghost : std::span(near.ghosts).first(near.count)) {
      shared_->reuse.AddWait(ghost, ticks * shards_ * near.weight);
    }
  }

  const std::shared_ptr<Shared> shared_;
  const float shards_;
  const size_t fixed_bytes_;

  // Hits read the line above, so what changes lies apart from it.
  alignas(64) GhostTable ghosts_;
  VictimSearch search_;
  Random random_;
  Clock::Progress progress_;
  size_t entries_ = 0;
  float usual_entries_ = 0;  // Follows `entries_` up at once, and down slowly.
  float uncounted_ticks_ = 0;
  float arrivals_since_census_ = 0;
  float arrivals_since_refresh_ = 0;
  // The hash of a huge value that room is being made for. The host asks again as it evicts, and
  // sooner or later a sample would speak against it.
  std::optional<uint64_t> admitted_;
};

}  // namespace
}  // namespace adaptive

extern constexpr PolicyKind kAdaptive = {
    .name = "adaptive",
    .summary = "learns which entries save the most for the room they take",
    .settings = {},
    .make =
        [](const PolicyConfig& config) {
          return ShardsSharing<adaptive::Adaptive, adaptive::Shared>(config, config);
        },
};

}  // namespace pannier
