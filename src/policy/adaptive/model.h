// The `adaptive` policy evicts the entry that is expected to save the least for the room it takes.
//
//  - An entry keeps one word: when it was last used, how often, and at what price (state.h).
//  - An evicted key leaves a ghost, which hands that back if the key returns (ghost_table.h).
//  - From residents and ghosts alike, the cache learns how many hits each sort of key earns for the
//    time that it is kept (reuse_model.h). This is hit density, after Beckmann, Chen and Cidon,
//    "LHD: Improving Cache Hit Rate by Maximizing Hit Density".
//  - An entry's worth is hit density x cost / size, with noisy costs discounted (cost_model.h).
//  - A sweep goes round the states and evicts those whose worth is under a bar (sweep.h). So a put
//    is admitted, and a poor one leaves at the next eviction.
//  - Learning takes time, so two quick tests correct it when the traffic changes. Idle entries lose
//    worth while LRU would do better (regret.h), and new ones do during a scan (scan_detector.h).
//  - Only a poor value of over half the budget is refused, where it would flush out better ones.
//
// None of this says where the states are kept. A live cache keeps them in its index
// (engine/shard/shard_policy.h). The simulator, and the policies that hold others, keep them behind
// their records (policy/adaptive.cc).
#ifndef PANNIER_POLICY_ADAPTIVE_MODEL_H_
#define PANNIER_POLICY_ADAPTIVE_MODEL_H_

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <utility>

#include "base/random.h"
#include "base/relaxed.h"
#include "policy/adaptive/clock.h"
#include "policy/adaptive/cost_model.h"
#include "policy/adaptive/ghost_table.h"
#include "policy/adaptive/regret.h"
#include "policy/adaptive/reuse_model.h"
#include "policy/adaptive/scan_detector.h"
#include "policy/adaptive/state.h"
#include "policy/policy.h"

namespace pannier::adaptive {

inline constexpr std::string_view kName = "adaptive";

// One writer's part in the learning. Keeping it apart spares the writers a shared cache line.
struct Progress {
  Clock::Unreported unreported;
  float ticks_since_census = 0;
  float share_since_census = 0;  // Of the budget.
  ScanDetector::NewKeys new_keys;
  int32_t arrivals_until_census = 0;
  int32_t arrivals_until_refresh = 0;
  Random random{0};
};

// What comes off entries' worths for the moment.
struct Penalties {
  bool any() const { return (regret | scan) != 0; }
  int32_t For(State state, uint32_t tick) const {
    const uint32_t age = state.AgeAt(tick);
    const bool is_hot = state.pattern().is_popular() && age <= tick - hot_since;
    return (age > tick - idle_since ? regret : 0) + (is_hot ? 0 : scan);
  }

  int32_t regret = 0;  // For entries last used before
  uint32_t idle_since = 0;
  int32_t scan = 0;  // For all but the popular entries that have been used since
  uint32_t hot_since = 0;
};

// What a cache learns, and what each event does to a state. Any call may run beside any other, but
// a GhostTable and a Progress each serve one call at a time.
class Model {
 public:
  Model(uint64_t capacity, size_t shards, size_t writers)
      : clock_(capacity, writers), reuse_(capacity), shards_(static_cast<float>(shards)) {}

  Clock& clock() { return clock_; }
  const Clock& clock() const { return clock_; }
  uint32_t tick() const { return clock_.tick(); }
  size_t bytes() const { return sizeof(*this) + reuse_.allocated(); }

  // The Log of hit density x cost / size, give or take a constant.
  int32_t Worth(State state, uint32_t tick) const {
    const bool is_plain = (regret_.penalty() | scans_.penalty()) == 0;
    return LearnedWorth(state, tick) - (is_plain ? 0 : penalties().For(state, tick));
  }
  // Its two parts, for a caller with many states.
  Penalties penalties() const {
    return {regret_.penalty(), regret_.idle_since(), scans_.penalty(), scans_.hot_since()};
  }
  int32_t LearnedWorth(State state, uint32_t tick) const {
    return reuse_.HitDensity({state.pattern(), state.size_class(), state.TicksUntil(tick)}) +
           static_cast<int32_t>(state.price()) * State::kPriceStep;
  }

  // Whether Hit would do nothing.
  bool IsSettled(State state, uint64_t serial) const {
    return state.IsSettledAt(tick()) && !clock_.CountsHit(serial);
  }

  // A hit on the entry whose state is `kept`. It does nothing if the entry has just left, or if
  // another hit gets there first. `serial` counts the thread's hits, or is random.
  void Hit(const Record& record, Relaxed<uint32_t>& kept, uint64_t serial) {
    const State state = {kept.load()};
    const uint32_t now = tick();
    if (!state.IsSettledAt(now) && state.bits != 0) {
      const uint32_t age = state.AgeAt(now);
      const float dice = Fraction((serial + state.bits) * kGoldenRatio);
      if (kept.Replace(state.bits, state.UsedAt(now, state.pattern().AfterReuseAt(age)).bits) &&
          (IsObserved(record, dice) || regret_.IsGain(age, now, record.cost(), dice))) {
        return LearnFromHit(record, state, serial, dice);
      }
    }
    if (clock_.CountsHit(serial)) [[unlikely]] {
      clock_.OnHit();
    }
  }

  // The state of an entry whose key was absent.
  State Arrive(const Record& record, uint64_t hash, GhostTable& ghosts, Progress& progress) {
    const ReusePattern pattern = Recall(record, hash, ghosts, progress);
    clock_.Count(1, SizeOf(record), progress.unreported);
    const float ticks = clock_.Arrive(record.size(), progress.unreported);
    progress.ticks_since_census += ticks;
    progress.share_since_census += clock_.ShareOf(record.size());
    if (pattern.bits == 0) {
      progress.new_keys.ticks += ticks;
      progress.new_keys.sampled +=
          std::min(kObservedEntries * clock_.WeightOf(record.size()), 1.0F);
    }
    progress.arrivals_until_census -= static_cast<int32_t>(record.size() / kBytesPerArrival) + 1;
    return StateOf(record, pattern);
  }

  // The state of an entry that takes the place of another. A write says nothing of when the key
  // will be read, so it only stops the entry from ageing.
  State Inherit(const Record& record, CarriedState carried, Progress& progress) {
    clock_.Count(1, SizeOf(record), progress.unreported);
    return StateOf(record, State{static_cast<uint32_t>(carried)}.pattern());
  }

  // Leave and Inherit in one step.
  State Replace(const Record& old, State state, const Record& record, Progress& progress) {
    clock_.Count(0, SizeOf(record) - SizeOf(old), progress.unreported);
    return StateOf(record, state.pattern());
  }

  // `entries` are those that stay in the shard.
  CarriedState Leave(const Record& record, State state, uint64_t hash, Removal cause,
                     size_t entries, GhostTable& ghosts, Progress& progress) {
    clock_.Count(-1, -SizeOf(record), progress.unreported);
    if (cause == Removal::kReplaced) return state.bits;
    if (cause == Removal::kEvicted) {
      const uint64_t dice = progress.random();
      if (state.AgeAt(tick()) < kMaxAge) ghosts.Add(hash, state, dice);
      costs_.Evicted(hash, record.cost(), clock_.room(), dice);
    }
    if (ghosts.TooLargeFor(entries)) ShrinkGhosts(cause, entries, ghosts);
    return 0;
  }

  // A census lets a few residents and ghosts stand for all who waited through the time that this
  // writer has added to the clock since its last. Now and then it renews some of the model.
  //
  // draw(hash) gives a Residents, at random by the hash. It is asked with `hash` first.
  struct Residents {
    std::array<State, 8> states = {};  // Each that is not zero
    float weight = 0;                  // stands for this many of its shard's.
  };
  static bool CensusIsDue(const Progress& progress) { return progress.arrivals_until_census < 0; }
  template <typename Draw>
  void TakeCensus(Draw draw, uint64_t hash, GhostTable& ghosts, Progress& progress) {
    const int samples = SamplesDue(progress);
    const float ticks = progress.ticks_since_census / static_cast<float>(samples);
    for (int i = 0; i < samples; ++i, hash = progress.random()) {
      CountWaits(draw(hash), ghosts.SampleNear(hash), ticks);
    }
    EndCensus(samples, progress);
  }

  // Only a value that is this large may be refused.
  bool IsHuge(const Record& record) const { return record.value_size() > clock_.capacity() / 2; }
  // Whether it would flush out much better entries. `sample` has up to kStatesToJudge of them.
  static constexpr size_t kStatesToJudge = 8;
  bool Refuses(const Record& record, uint64_t hash, std::span<const State> sample,
               GhostTable& ghosts, const Progress& progress) const;
  // It leaves a ghost, so that it is admitted once it has proved popular.
  void Refuse(const Record& record, uint64_t hash, GhostTable& ghosts, Progress& progress);

  Rank RankOf(State state) const {
    return {static_cast<double>(Worth(state, tick())), state.pattern().reuses() + 1};
  }
  static CarriedState CarriedStateFor(uint32_t uses);

 private:
  // A cache with more entries than this observes only a share of its reuses. That is evidence
  // enough, and keeps writes to the shared model rare. An entry that is large beside the others is
  // observed more often, since there are few like it and each matters more.
  static constexpr float kObservedEntries = 1024;
  // For the same reason, a value brings a census nearer by one more arrival for this many bytes.
  static constexpr uint64_t kBytesPerArrival = 16 << 10;

  static int64_t SizeOf(const Record& record) { return static_cast<int64_t>(record.size()); }

  State StateOf(const Record& record, ReusePattern pattern) const {
    const auto size = static_cast<float>(std::max<int64_t>(SizeOf(record), 1));
    return State::Of(costs_.Expect(record.cost()) - Log(size), SizeClass(record.size()))
        .UsedAt(tick(), pattern);
  }

  // The pattern that a new entry starts with: its ghost's, if it has one.
  ReusePattern Recall(const Record& record, uint64_t hash, GhostTable& ghosts, Progress& progress) {
    State* const found = ghosts.Find(hash);
    if (found == nullptr) return {};
    const KeyFeatures ghost = std::exchange(*found, {}).FeaturesAt(tick());
    const float dice = Fraction(progress.random());
    if (IsObserved(record, dice)) ObserveReuse(record, ghost, /*is_hit=*/false, dice);
    costs_.Returned(hash, record.cost());
    return ghost.pattern.AfterReuseAt(ghost.age);
  }

  bool IsObserved(const Record& record, float dice) const {
    return dice < kObservedEntries * clock_.WeightOf(record.size());
  }
  void LearnFromHit(const Record& record, State before, uint64_t serial, float dice);
  void ObserveReuse(const Record& record, KeyFeatures key, bool is_hit, float dice);

  int32_t ArrivalsPerCensus() const;
  int SamplesDue(const Progress& progress) const;
  void CountWaits(const Residents& residents, GhostTable::Sample ghosts, float ticks);
  void EndCensus(int samples, Progress& progress);

  void ShrinkGhosts(Removal cause, size_t entries, GhostTable& ghosts) const;

  Clock clock_;
  ReuseModel reuse_;
  CostModel costs_;
  Regret regret_;
  ScanDetector scans_;
  const float shards_;
};

}  // namespace pannier::adaptive

#endif  // PANNIER_POLICY_ADAPTIVE_MODEL_H_
