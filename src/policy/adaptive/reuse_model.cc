#include "policy/adaptive/reuse_model.h"

#include <algorithm>
#include <cmath>

namespace pannier::adaptive {
namespace {

// Keys never reused are one kind. The others are told apart by these two levels.
constexpr std::array<uint32_t, ReusePattern::kMaxReuses + 1> kReuseLevel = {0, 0, 1, 1, 1, 2, 2, 2};
constexpr std::array<uint32_t, 1U << ReusePattern::kGapBits> kGapLevel = {0, 0, 1, 1, 1, 2, 2, 3,
                                                                          3, 4, 4, 5, 5, 5, 5, 5};
constexpr uint32_t kGapLevels = kGapLevel.back() + 1;
static_assert(ReuseModel::kKinds == 1 + ((kReuseLevel.back() + 1) * kGapLevels));

// The reuses and the gap, in ticks, that are typical of each level.
constexpr std::array<float, 3> kTypicalReuses = {1, 3, 7};
constexpr std::array<float, kGapLevels> kTypicalGap = {1, 6, 20, 50, 128, 400};

// The budget that pays for each size group.
constexpr uint64_t kBytesPerGroup = 400'000;

// Before any traffic is seen, a key's rate is taken to be `shape * (steady + 1 / (age + scale))`:
// frequency and recency both count. The shape grows with its reuses, and the scale with its gap.
constexpr float kFirstShape = 0.1F;
constexpr float kShapePerReuse = 0.2F;
constexpr float kSteadyRate = 0.01F;
constexpr float kFirstScale = 2.0F;
constexpr float kScalePerGap = 0.7F;

// How many reuses a broader estimate counts for against a narrower one's own: the guess above
// against nearby ages, these against one age, and the same two steps for one size group.
constexpr float kTrustInGuess = 4.0F;
constexpr float kTrustInNearbyAges = 12.0F;
constexpr float kTrustInAllSizes = 8.0F;
constexpr float kTrustInNearbyAgesOfSize = 24.0F;
// The weight of a neighbouring age bin, compounding with distance.
constexpr float kNearness = 0.5F;

// Observations lose half their weight in this many turnovers.
constexpr float kHalfLife = 24.0F;

// The last bin is not estimated.
constexpr uint32_t kBins = kAgeBins - 1;
using Curve = std::array<float, kBins>;

struct Evidence {
  Curve reuses{};
  Curve wait{};
};

constexpr float Width(uint32_t bin) {
  return static_cast<float>(kAgeBinStart[bin + 1] - kAgeBinStart[bin]);
}

uint32_t KindOf(ReusePattern pattern) {
  if (pattern.reuses() == 0) return 0;
  return 1 + (kReuseLevel[pattern.reuses()] * kGapLevels) + kGapLevel[pattern.gap()];
}

Curve Guess(uint32_t kind) {
  float shape = kFirstShape;
  float scale = kFirstScale;
  if (kind != 0) {
    shape += kShapePerReuse * kTypicalReuses[(kind - 1) / kGapLevels];
    scale += kScalePerGap * kTypicalGap[(kind - 1) % kGapLevels];
  }
  Curve rates;
  for (uint32_t bin = 0; bin < kBins; ++bin) {
    rates[bin] = shape * (kSteadyRate + (1 / (static_cast<float>(kAgeBinStart[bin]) + scale)));
  }
  return rates;
}

// Each bin's sum of the other bins, weighted by nearness.
Curve Nearby(const Curve& values) {
  Curve sums{};
  float younger = 0;
  float older = 0;
  for (uint32_t bin = 0; bin < kBins; ++bin) {
    sums[bin] += younger;
    younger = (younger + values[bin]) * kNearness;
    sums[kBins - 1 - bin] += older;
    older = (older + values[kBins - 1 - bin]) * kNearness;
  }
  return sums;
}

// Corrects the rates in `prior` by how far the evidence at nearby ages departs from them, and then
// by each bin's own evidence. Thin evidence moves them little.
Curve Estimate(const Curve& prior, const Evidence& seen, float trust_prior, float trust_nearby) {
  Curve expected;
  for (uint32_t bin = 0; bin < kBins; ++bin) expected[bin] = prior[bin] * seen.wait[bin];
  const Curve near_seen = Nearby(seen.reuses);
  const Curve near_expected = Nearby(expected);
  Curve rates;
  for (uint32_t bin = 0; bin < kBins; ++bin) {
    const float ratio = (near_expected[bin] + trust_prior) / (near_seen[bin] + trust_prior);
    rates[bin] =
        prior[bin] * (seen.reuses[bin] + trust_nearby) / (expected[bin] + (trust_nearby * ratio));
  }
  return rates;
}

// For each age, the best ratio of expected hits to expected time held, over all horizons. Going
// from old to young, a bin joins the stretches after it for as long as they raise its ratio.
Curve BestYields(const Curve& rates) {
  struct Stretch {
    float hits;  // The chance that a key that enters it is reused in it.
    float time;
  };
  std::array<Stretch, kBins> later{};
  size_t count = 0;
  Curve yields;
  for (uint32_t bin = kBins; bin-- > 0;) {
    // To second order, (1 - exp(-x)) / x.
    const float x = rates[bin] * Width(bin);
    const float time = Width(bin) * (2 + x) / (2 + (x * (2 + x)));
    Stretch stretch = {rates[bin] * time, time};
    while (count != 0 &&
           later[count - 1].hits * stretch.time > stretch.hits * later[count - 1].time) {
      const Stretch& next = later[--count];
      const float left = std::max(1 - stretch.hits, 0.0F);
      stretch = {stretch.hits + (left * next.hits), stretch.time + (left * next.time)};
    }
    later[count++] = stretch;
    yields[bin] = stretch.hits / stretch.time;
  }
  return yields;
}

// Drops what is too small to matter, before it becomes a slow denormal number.
float Fade(Relaxed<float>& tally, float fade) {
  constexpr float kNegligible = 1e-3F;
  const float value = tally.load();
  if (value != 0) tally.store(value < kNegligible ? 0 : value * fade);
  return value;
}

}  // namespace

ReuseModel::ReuseModel(uint64_t capacity)
    : groups_(
          static_cast<uint32_t>(std::clamp<uint64_t>(capacity / kBytesPerGroup, 1, kSizeClasses))),
      tallies_(size_t{kKinds} * groups_ * kAgeBins),
      ranks_(tallies_.size()) {
  for (uint32_t bits = 0; bits < ReusePattern::kCount; ++bits) {
    kind_cells_[bits] = static_cast<uint16_t>(KindOf({bits}) * groups_ * kAgeBins);
  }
  for (uint32_t size_class = 0; size_class < kSizeClasses; ++size_class) {
    group_cells_[size_class] =
        static_cast<uint16_t>(size_class * groups_ / kSizeClasses * kAgeBins);
  }
  for (Relaxed<int16_t>& rank : ranks_) rank.store(INT16_MIN);
  for (uint32_t kind = 0; kind < kKinds; ++kind) RankKind(kind, 1);
}

size_t ReuseModel::allocated() const {
  return (tallies_.size() * sizeof(Tally)) + (ranks_.size() * sizeof(ranks_[0]));
}

void ReuseModel::Refresh(uint32_t tick) {
  const uint32_t kind = turn_.Add(1) % kKinds;
  const auto elapsed = std::max(static_cast<int32_t>(tick - refreshed_at_[kind].load()), 0);
  refreshed_at_[kind].store(tick);
  RankKind(kind, std::exp2(static_cast<float>(-elapsed) / (kHalfLife * kTicksPerTurnover)));
}

void ReuseModel::RankKind(uint32_t kind, float fade) {
  const size_t first = size_t{kind} * groups_ * kAgeBins;
  std::array<Evidence, kSizeClasses> by_size;
  Evidence all;
  for (size_t group = 0; group < groups_; ++group) {
    for (uint32_t bin = 0; bin < kBins; ++bin) {
      Tally& tally = tallies_[first + (group * kAgeBins) + bin];
      all.reuses[bin] += by_size[group].reuses[bin] = Fade(tally.reuses, fade);
      all.wait[bin] += by_size[group].wait[bin] = Fade(tally.wait, fade);
    }
  }
  const Curve rates = Estimate(Guess(kind), all, kTrustInGuess, kTrustInNearbyAges);
  const Curve common = BestYields(rates);
  for (size_t group = 0; group < groups_; ++group) {
    // A group with none of the evidence, or all of it, has nothing to add.
    const Evidence& own = by_size[group];
    const Curve yields =
        own.wait == Curve{} || own.wait == all.wait
            ? common
            : BestYields(Estimate(rates, own, kTrustInAllSizes, kTrustInNearbyAgesOfSize));
    for (uint32_t bin = 0; bin < kBins; ++bin) {
      ranks_[first + (group * kAgeBins) + bin].store(
          static_cast<int16_t>(Log(yields[bin]) / kRankStep));
    }
  }
}

}  // namespace pannier::adaptive
