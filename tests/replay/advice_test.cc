#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "replay/advice/advisor.h"
#include "replay/advice/budget_search.h"
#include "replay/advice/tuning.h"
#include "replay/replay.h"
#include "replay/report/html.h"
#include "replay/report/words.h"
#include "replay/small_traces.h"

namespace pannier {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

constexpr uint64_t kMiB = 1 << 20;

class Advising : public testing::Test {
 protected:
  Advice Ask(std::vector<uint64_t> budgets = {}, std::optional<double> target = {}) const {
    return Advise(study, shape,
                  {{{.policy = "lru"}, {.policy = "gdsf"}}, std::move(budgets), target});
  }

  double HitRatio(const std::string& policy, double budget, const ReplayOptions& how) const {
    const Options cache = {.budget = static_cast<uint64_t>(budget), .policy = policy};
    return Replay(trace, {&cache, 1}, how).at(0).hit_ratio();
  }

  const Trace trace = WebTrace("lognormal:1KiB,1.5");
  const Study study{trace, {}, 0};
  const Shape shape = ShapeOf(study);
  const double ceiling = study.ceiling().tally.hit_ratio();
};

TEST_F(Advising, ChoosesTheLeastBudgetThatIsNearlyAsGoodAsAny) {
  const Advice advice = Ask();
  const Recommendation& choice = advice.recommendation.value();
  EXPECT_EQ(choice.options.policy, "gdsf");
  EXPECT_EQ(choice.options.budget, advice.comparison.budgets.at(advice.focus));
  EXPECT_GE(advice.comparison.BestAt(advice.focus), 0.95 * ceiling);
  EXPECT_LT(advice.comparison.BestAt(advice.focus - 1), 0.95 * ceiling);
}

TEST_F(Advising, ExpectsWhatALiveCacheGetsAndFindsWhereLruCatchesUp) {
  const Recommendation choice = Ask({300'000}).recommendation.value();
  EXPECT_EQ(choice.options.budget, 300'000);
  const double expected = choice.result.tally.hit_ratio();
  EXPECT_EQ(expected, HitRatio("gdsf", 300'000, {.live = true}));
  const auto lru = static_cast<double>(choice.lru_budget.value());
  EXPECT_GE(HitRatio("lru", lru, {.overhead = true}), expected);
  EXPECT_LT(HitRatio("lru", 0.95 * lru, {.live = true}), expected);
}

TEST_F(Advising, ChoosesAmongTheBudgetsOfAList) {
  const Advice advice = Ask({200'000, 100'000});
  EXPECT_THAT(advice.comparison.budgets, ElementsAre(100'000, 200'000));
  EXPECT_EQ(advice.recommendation.value().options.budget, 200'000);
  EXPECT_EQ(Ask({100'000, 64 * kMiB, 128 * kMiB}).recommendation.value().options.budget, 64 * kMiB);
}

TEST_F(Advising, ALiveCacheReachesTheTargetAndALittleLessMemoryDoesNot) {
  for (const double target : {0.55, 0.7}) {
    const Options options = Ask({}, target).recommendation.value().options;
    const auto budget = static_cast<double>(options.budget);
    EXPECT_GE(HitRatio(options.policy, budget, {.live = true}), target);
    EXPECT_LT(HitRatio(options.policy, 0.95 * budget, {.live = true}), target);
  }
}

TEST_F(Advising, ATargetAboveTheCeilingOrTheLargestBudgetHasNoAnswer) {
  EXPECT_TRUE(Ask({}, ceiling).recommendation);
  EXPECT_FALSE(Ask({}, ceiling + 1e-9).recommendation);
  EXPECT_FALSE(Ask({100'000}, 0.7).recommendation);
}

TEST(Advice, ACacheTooLargeToTryIsSimulated) {
  constexpr uint64_t kLarge = uint64_t{100} << 30;
  const Trace trace = TraceOf({{"a", kLarge}, {"b", kLarge}, {"a", kLarge}, {"b", kLarge}});
  const Study study(trace, {}, 0);
  const Recommendation choice = Advise(study, ShapeOf(study), {{Options{}}}).recommendation.value();
  EXPECT_EQ(SettingsOf(choice.options), "budget=256GiB policy=adaptive");
  EXPECT_EQ(choice.fidelity, Fidelity::kOverhead);
  EXPECT_EQ(choice.result.tally.hits, 2);
}

TEST(Advice, AHugeOneTimerDoesNotHideASmallBudget) {
  const Trace trace = TraceOf({{"a", 1}, {"b", uint64_t{1} << 63}, {"a", 1}});
  const Study study(trace, {}, 0);
  const Advice advice = Advise(study, ShapeOf(study), {{{.policy = "lru"}}});
  EXPECT_EQ(advice.recommendation.value().options.budget, 64 << 10);
}

TEST(Advice, TheDefaultPolicyWinsATie) {
  const std::vector<Options> caches = {{.policy = "lru"}, {}, {.policy = "gds"}};
  std::vector<Result> results(3);
  results[0].tally = {.requests = 10'000, .hits = 5005};
  results[1].tally = {.requests = 10'000, .hits = 5000};
  results[2].tally = {.requests = 10'000, .hits = 5020};
  EXPECT_THAT(Ranked(caches, results, Objective::kHits), ElementsAre(2, 1, 0));
}

TEST(Tuning, BeatsThePapersPartitionsWhereTheyDoNotFitTheSizes) {
  const Trace trace = WebTrace("lognormal:64KiB,1.5");
  const Study study(trace, {}, 0);
  const Options cache = {.budget = 16 * kMiB, .policy = "partitioned"};
  const Options tuned =
      TunePartitions(study, ShapeOf(study), cache, Objective::kHits, kMiB).value();
  const std::vector<Tally> live = Replay(trace, std::vector{cache, tuned}, {.live = true});
  EXPECT_GT(live[1].hit_ratio(), live[0].hit_ratio() + 0.1);
}

TEST(Tuning, LeavesAloneOneSizeAndPartitionsThatWereGiven) {
  const auto tunes = [](const char* sizes, const std::string& settings) {
    const Trace trace = WebTrace(sizes);
    const Study study(trace, {}, 0);
    const Options cache = Options::Parse("budget=16MiB policy=partitioned " + settings);
    return TunePartitions(study, ShapeOf(study), cache, Objective::kHits, kMiB).has_value();
  };
  EXPECT_FALSE(tunes("64KiB", ""));
  EXPECT_FALSE(tunes("lognormal:64KiB,1.5", "partitioned.limits=1KiB"));
  EXPECT_FALSE(tunes("lognormal:64KiB,1.5", "partitioned.policies=lru,lru,lru"));
}

TEST(Findings, SayHowFarOffASampleCanBe) {
  const auto findings = [](double sample, std::optional<double> target) {
    TraceBuilder builder;
    builder.provenance().sample = sample;
    for (int i = 0; i < 4; ++i) builder.Add(0, "key", 100, 1);
    const Trace trace = std::move(builder).Finish();
    const Study study(trace, {}, 0);
    return Findings(study, Advise(study, ShapeOf(study), {{{.policy = "lru"}}, {}, target}));
  };
  EXPECT_THAT(findings(0.1, {}), Contains(HasSubstr("a sample of 10% of the keys")));
  EXPECT_THAT(findings(0.1, 0.99), Contains(HasSubstr("ten points")));
  EXPECT_THAT(findings(1, {}), Not(Contains(HasSubstr("sample"))));
}

TEST(LeastBudget, IsRoundAndJustEnoughWhateverTheGuess) {
  constexpr uint64_t kLeast = 64 << 10;
  constexpr uint64_t kMost = uint64_t{1} << 62;
  for (uint64_t needed = kLeast + 1; needed < kMost; needed += needed / 2) {
    const auto suffices = [&](uint64_t budget) { return budget >= needed; };
    const uint64_t found = LeastBudget(kLeast, kMost, {}, suffices).value();
    EXPECT_GE(found, needed);
    EXPECT_LE(found, needed + needed / 40);
    EXPECT_EQ(found % 1024, 0);
    for (const uint64_t guess : {uint64_t{0}, needed, UINT64_MAX}) {
      EXPECT_EQ(LeastBudget(kLeast, kMost, guess, suffices), found);
    }
  }
  EXPECT_EQ(LeastBudget(70'000, 90'001, {}, [](uint64_t) { return true; }), 70'000);
  EXPECT_EQ(LeastBudget(70'000, 90'001, {}, [](uint64_t size) { return size > 90'000; }), 90'001);
  EXPECT_EQ(LeastBudget(70'000, 90'001, 80'000, [](uint64_t) { return false; }), std::nullopt);
}

TEST(Shape, CountsSizesPopularityAndOneTimers) {
  const Trace trace =
      TraceOf({{"once", 1000, 1, 7}, {"a", 4, 1, 9}, {"a", 4, 1, 8}, {"a", 4, 1, 12}});
  const Shape shape = ShapeOf(Study(trace, {}, 0));
  EXPECT_EQ(shape.requests_by_size[2], 3);
  EXPECT_EQ(shape.bytes_by_size[10], 1000);
  EXPECT_EQ(trace.key_text(shape.keys.at(0).number), "a");
  EXPECT_EQ(shape.one_timers, 1);
  EXPECT_EQ(shape.one_timer_bytes, 1000);
  EXPECT_THAT(shape.period_ends, ElementsAre(0, 2, 2, 5));
}

TEST(Shape, ReuseDistancesGiveLrusHits) {
  const Trace trace = WebTrace("uniform:1,4KiB");
  const Shape shape = ShapeOf(Study(trace, {}, 0));
  double reuses = 0;
  for (size_t bin = 0; bin < 24; ++bin) {
    reuses += shape.reuses_by_distance[bin];
    const Options lru = {.budget = uint64_t{1} << bin, .policy = "lru"};
    if (lru.budget >= 4096) {
      EXPECT_EQ(reuses, Replay(trace, {&lru, 1}).at(0).hits) << lru.budget;
    }
  }
}

TEST(HtmlText, LeavesNoMarkupAndShowsWhatCannotBePrinted) {
  EXPECT_EQ(HtmlText("<a b=\"c\" d='&'>"), "&#60;a b=&#34;c&#34; d=&#39;&#38;&#39;&#62;");
  EXPECT_EQ(HtmlText("é日😀"), "é日😀");
  EXPECT_EQ(HtmlText(std::string("\0\x1b\x7f\xc2\x9b", 5)), R"(\x00\x1b\x7f\xc2\x9b)");
  EXPECT_EQ(HtmlText("\xc0\xbc \xed\xa0\x80 \xe2<"), R"(\xc0\xbc \xed\xa0\x80 \xe2&#60;)");
  const std::string right_to_left_override = {'\xe2', '\x80', '\xae'};
  EXPECT_EQ(HtmlText(right_to_left_override), R"(\xe2\x80\xae)");
}

}  // namespace
}  // namespace pannier
