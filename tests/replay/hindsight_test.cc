// The kinds of misses, the ceiling and the offline bound.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>
#include <vector>

#include "policy/table.h"
#include "replay/advice/study.h"
#include "replay/bound.h"
#include "replay/small_traces.h"

namespace pannier {
namespace {

using testing::ElementsAre;

Result RunOne(const Trace& trace, const std::string& settings, uint64_t warmup = 0,
              Fidelity fidelity = Fidelity::kSizesAlone) {
  const Options options = Options::Parse("policy=lru " + settings);
  return Study(trace, options, warmup).Run({&options, 1}, fidelity, "").at(0);
}

std::vector<uint64_t> ColdCapacityChangedExpired(const Result& result) {
  return {result.misses_of(MissKind::kCold), result.misses_of(MissKind::kCapacity),
          result.misses_of(MissKind::kChanged), result.misses_of(MissKind::kExpired)};
}

// Steps on one key, of one byte.
Trace Recording(const std::vector<Action>& actions) {
  TraceBuilder builder;
  for (const Action action : actions) {
    builder.AddStep({.key = builder.NumberOf("a"), .size = 1, .action = action});
  }
  return std::move(builder).Finish();
}

Ratios BoundOf(const Trace& trace, uint64_t budget, uint64_t warmup = 0) {
  return OfflineBounds(trace, {&budget, 1}, warmup).at(0);
}

// Sorts all reuses, for a trace whose keys keep their sizes.
double BoundByDefinition(const Trace& trace, uint64_t budget, Objective objective) {
  std::map<uint32_t, uint64_t> last;
  std::multimap<double, std::pair<double, double>, std::greater<>> gains_and_areas;
  double total = 0;
  Trace::Reader reader(trace);
  for (uint64_t now = 0; now < trace.requests(); ++now) {
    const Request request = reader.Next();
    const auto size = static_cast<double>(request.size);
    const double gain = Ratios{{1, size, request.cost}}[objective];
    total += gain;
    if (last.contains(request.key) && request.size <= budget) {
      const double area = size * static_cast<double>(now - last[request.key]);
      gains_and_areas.insert({gain / area, {gain, area}});
    }
    last[request.key] = now;
  }
  auto room = static_cast<double>(budget * trace.requests());
  double gained = 0;
  for (const auto& [rank, reuse] : gains_and_areas) {
    const auto [gain, area] = reuse;
    if (room > 0) gained += gain;
    room -= area;
  }
  return gained / total;
}

TEST(MissKinds, EachMissHasOneCause) {
  // b pushes a out, a then comes in a new size, and the last request hits.
  const Trace trace = TraceOf({{"a", 10}, {"b", 10}, {"a", 10}, {"a", 5}, {"a", 5}});
  EXPECT_THAT(ColdCapacityChangedExpired(RunOne(trace, "budget=10")), ElementsAre(2, 1, 1, 0));
  EXPECT_THAT(ColdCapacityChangedExpired(RunOne(trace, "budget=10", 2)), ElementsAre(0, 1, 1, 0));
  EXPECT_THAT(ColdCapacityChangedExpired(RunOne(trace, "budget=1MiB", 0, Fidelity::kLive)),
              ElementsAre(2, 0, 1, 0));
}

TEST(MissKinds, ALifetimeLowersTheCeilingAndTheBound) {
  const Trace trace = TraceOf({{"a", 1, 1, 0}, {"a", 1, 1, 5}, {"a", 1, 1, 11}, {"a", 1, 1, 12}});
  EXPECT_THAT(ColdCapacityChangedExpired(RunOne(trace, "budget=9 ttl=10s")),
              ElementsAre(1, 0, 0, 1));
  EXPECT_THAT(ColdCapacityChangedExpired(RunOne(trace, "budget=9 idle=2s")),
              ElementsAre(1, 0, 0, 2));
  const Study study(trace, Options::Parse("ttl=10s"), 0);
  EXPECT_EQ(study.ceiling().tally.hit_ratio(), 0.5);
  EXPECT_EQ(study.Bounds(std::vector<uint64_t>{9})[0][Objective::kHits], 0.5);
}

TEST(MissKinds, ARecordingsWritesCount) {
  using enum Action;
  const Trace trace = Recording(
      {kLookup, kLookup, kPut, kGet, kErase, kGet, kGet, kClear, kLookup, kFill, kLookup});
  const Result result = RunOne(trace, "budget=1");
  EXPECT_THAT(ColdCapacityChangedExpired(result), ElementsAre(2, 0, 2, 0));
  EXPECT_EQ(result.tally.hits, 3);
  EXPECT_EQ(BoundOf(trace, 1)[Objective::kHits], 3.0 / 7);
  EXPECT_EQ(BoundOf(trace, 1, /*warmup=*/3)[Objective::kHits], 2.0 / 4);
}

TEST(Ceiling, IsWhatACacheWithRoomForAllGets) {
  const Trace trace = WebTrace();
  const Result roomy = RunOne(trace, "budget=1GiB", 100);
  EXPECT_EQ(Study(trace, {}, 100).ceiling().tally, roomy.tally);
  EXPECT_EQ(roomy.misses_of(MissKind::kCapacity), 0);
}

TEST(Periods, CoverTheCountedRequests) {
  std::vector<TraceLine> lines(kPeriods + 2, {"a", 1});
  lines.back() = {"b", 1};
  std::vector<double> expected(kPeriods / 2, 1);
  expected.push_back(0);
  EXPECT_EQ(RunOne(TraceOf(lines), "budget=9", 1).period_hit_ratios, expected);
}

TEST(Bound, EqualsItsDefinitionWithAndWithoutTies) {
  // More budgets than one job takes.
  const std::vector<uint64_t> budgets = {0,    1,      500,    1024,    3000,
                                         9000, 30'000, 90'000, 400'000, 1 << 30};
  for (const char* const sizes : {"lognormal:1KiB,1", "1KiB"}) {
    const Trace trace = WebTrace(sizes);
    const std::vector<Ratios> bounds = OfflineBounds(trace, budgets, 0);
    for (size_t i = 0; i < budgets.size(); ++i) {
      for (const Objective objective : kObjectives) {
        EXPECT_NEAR(bounds[i][objective], BoundByDefinition(trace, budgets[i], objective), 1e-9)
            << sizes << " in " << budgets[i];
      }
    }
  }
}

TEST(Bound, NoPolicyExceedsIt) {
  const Trace trace = WebTrace();
  for (const uint64_t warmup : {0, 9000}) {
    const Ratios bound = BoundOf(trace, 200'000, warmup);
    EXPECT_LT(bound[Objective::kHits], Study(trace, {}, warmup).ceiling().tally.hit_ratio());
    for (const PolicyKind* kind : AllPolicies()) {
      const Result result =
          RunOne(trace, "budget=200000 policy=" + std::string(kind->name), warmup);
      for (const Objective objective : kObjectives) {
        EXPECT_LE(result.ratio(objective), bound[objective]) << kind->name;
      }
    }
  }
}

TEST(Bound, TakesEmptyAndHugeObjects) {
  constexpr uint64_t kHuge = uint64_t{1} << 62;
  const Trace trace = TraceOf({{"a", 0, 0}, {"b", kHuge, 1e38}, {"a", 0, 0}, {"b", kHuge, 1e38}});
  EXPECT_THAT(BoundOf(trace, 0).shares, ElementsAre(0.25, 0, 0));
  EXPECT_THAT(BoundOf(trace, UINT64_MAX).shares, ElementsAre(0.5, 0.5, 0.5));
}

}  // namespace
}  // namespace pannier
