#include "policy/adaptive/model.h"

#include <algorithm>
#include <utility>

namespace pannier::adaptive {
namespace {

// Who is waiting is counted about this often in a turnover, within these numbers of arrivals.
constexpr float kCensusesPerTurnover = 256;
constexpr float kMinArrivalsPerCensus = 2;
constexpr float kMaxArrivalsPerCensus = 256;
// A very large value calls for a census with up to this many samples.
constexpr int kMostSamples = 8;
// All hit densities are renewed this often in a turnover, and more often in the first few. But
// never so often that it slows a small cache.
constexpr float kRefreshesPerTurnover = 2;
constexpr float kEarlyRefreshesPerTurnover = 4;
constexpr uint32_t kEarlyTicks = 4 * kTicksPerTurnover;
constexpr float kMinArrivalsPerRefresh = 32;

// The regret needs fewer observations than the reuse model, and has fewer cache lines for them.
constexpr float kEntriesForRegret = 256;

// One huge value may push out most entries for a moment, which is when their ghosts matter most. So
// evictions leave the ghost table its usual size, unless the entries fall by more than this factor.
constexpr size_t kMaxFall = 8;

// A value flushes the cache if it displaces more than one part in this many,
constexpr uint64_t kPartsInFlush = 4;
// and there are entries enough to judge by.
constexpr size_t kLeastStatesToJudge = 4;

}  // namespace

void Model::LearnFromHit(const Record& record, State before, uint64_t serial, float dice) {
  const uint32_t now = tick();
  const KeyFeatures key = before.FeaturesAt(now);
  if (regret_.IsGain(key.age, now, record.cost(), dice)) regret_.OnGain(record.cost());
  if (IsObserved(record, dice)) ObserveReuse(record, key, /*is_hit=*/true, dice);
  if (clock_.CountsHit(serial)) clock_.OnHit();
}

void Model::ObserveReuse(const Record& record, KeyFeatures key, bool is_hit, float dice) {
  const float weight = clock_.WeightOf(record.size());
  reuse_.AddReuses(key, std::max(1 / (kObservedEntries * weight), 1.0F));
  if (key.pattern.is_new() && key.age != 0) scans_.OnReturn();

  if (dice >= kEntriesForRegret * weight) return;
  const float count = std::max(1 / (kEntriesForRegret * weight), 1.0F);
  const float share = count * clock_.ShareOf(record.size());
  if (is_hit) return regret_.OnSampledHit(key.age, tick(), share);
  regret_.OnSampledGhost(key.age, tick(), count * record.cost(), share);
}

int32_t Model::ArrivalsPerCensus() const {
  return static_cast<int32_t>(std::clamp(clock_.entries() / kCensusesPerTurnover,
                                         kMinArrivalsPerCensus, kMaxArrivalsPerCensus));
}

int Model::SamplesDue(const Progress& progress) const {
  const int32_t overdue = -1 - progress.arrivals_until_census;
  return std::min(1 + (overdue / ArrivalsPerCensus()), kMostSamples);
}

void Model::CountWaits(const Residents& residents, GhostTable::Sample ghosts, float ticks) {
  const uint32_t now = tick();
  ticks *= shards_;
  for (const State state : residents.states) {
    if (state.bits != 0) reuse_.AddWait(state.FeaturesAt(now), ticks * residents.weight);
  }
  for (State& ghost : ghosts.places) {
    if (ghost.AgeAt(now) >= kMaxAge) ghost = {};
    if (ghost.bits != 0) reuse_.AddWait(ghost.FeaturesAt(now), ticks * ghosts.weight);
  }
}

void Model::EndCensus(int samples, Progress& progress) {
  const uint32_t now = tick();
  progress.ticks_since_census = 0;
  scans_.OnArrivals(std::exchange(progress.new_keys, {}), regret_.lru_since());
  regret_.OnArrivals(now, std::exchange(progress.share_since_census, 0.0F));

  const float entries = clock_.entries();
  const int32_t arrivals = ArrivalsPerCensus();
  progress.arrivals_until_census = arrivals - 1;
  progress.arrivals_until_refresh -= samples * arrivals;
  if (progress.arrivals_until_refresh > 0) return;
  const float refreshes = now < kEarlyTicks ? kEarlyRefreshesPerTurnover : kRefreshesPerTurnover;
  progress.arrivals_until_refresh = static_cast<int32_t>(
      std::max(entries / (refreshes * ReuseModel::kKinds), kMinArrivalsPerRefresh));
  reuse_.Refresh(now);
}

// It counts only entries that are worth over twice as much. The margin is for the model, which sees
// few such values.
bool Model::Refuses(const Record& record, uint64_t hash, std::span<const State> sample,
                    GhostTable& ghosts, const Progress& progress) const {
  const uint64_t most = clock_.capacity() + clock_.capacity() / kPartsInFlush;
  const uint64_t bytes = clock_.bytes(progress.unreported);
  if (bytes + record.size() <= most || sample.size() < kLeastStatesToJudge) return false;

  const uint32_t now = tick();
  const State* const ghost = ghosts.Find(hash);
  const ReusePattern pattern =
      ghost != nullptr ? ghost->pattern().AfterReuseAt(ghost->AgeAt(now)) : ReusePattern{};
  const int32_t worth = Worth(StateOf(record, pattern), now);
  const auto is_better = [&](State state) { return Worth(state, now) > worth + kLogUnit; };
  const auto better = static_cast<uint64_t>(std::ranges::count_if(sample, is_better));
  return bytes / sample.size() * better + record.size() > most;
}

void Model::Refuse(const Record& record, uint64_t hash, GhostTable& ghosts, Progress& progress) {
  const State state = StateOf(record, Recall(record, hash, ghosts, progress));
  ghosts.Add(hash, state, progress.random());
}

CarriedState Model::CarriedStateFor(uint32_t uses) {
  const uint32_t reuses = std::min(std::max(uses, 1U) - 1, ReusePattern::kMaxReuses);
  return State::Of(0, 0).UsedAt(0, ReusePattern::Of(reuses, 0)).bits;
}

void Model::ShrinkGhosts(Removal cause, size_t entries, GhostTable& ghosts) const {
  const auto usual = static_cast<size_t>(clock_.room() / shards_);
  ghosts.Shrink(cause == Removal::kEvicted ? std::clamp(usual, entries, kMaxFall * entries)
                                           : entries);
}

}  // namespace pannier::adaptive
