// The default policy in a live cache, as the traffic changes from one phase to the next.

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <tuple>

#include "base/random.h"
#include "engine/every_policy.h"

namespace pannier {
namespace {

constexpr uint64_t kBudget = 64 << 20;
constexpr uint64_t kMiB = 1 << 20;

// Keys of one size and cost.
struct KeySet {
  uint64_t first = 0;
  uint64_t count = 0;
  uint64_t size = 0;
  double cost = 1;
};

enum class Values { kBytes, kObjects };

// A client that puts what it misses.
class Traffic {
 public:
  explicit Traffic(const std::string& settings, Values values = Values::kBytes)
      : cache_("budget=64MiB seed=1 " + settings), values_(values) {}

  // New keys that take this many budgets.
  KeySet NewKeys(double budgets, uint64_t size, double cost = 1) {
    const uint64_t overhead = values_ == Values::kObjects ? 128 : 48;
    const auto count = static_cast<uint64_t>(std::llround(budgets * kBudget / (size + overhead)));
    return {std::exchange(next_key_, next_key_ + count), count, size, cost};
  }

  void Request(const KeySet& keys, uint64_t index) {
    const std::string key = Key(keys.first + index);
    asked_ += keys.cost;
    if (cache_.Get(key)) {
      saved_ += keys.cost;
      return;
    }
    fetched_ += keys.size;
    static const std::string kFiller(kBudget / 4, 'v');
    if (values_ == Values::kBytes) {
      cache_.Put(key, {kFiller.data(), keys.size}, {.cost = keys.cost});
    } else {
      cache_.PutObject(key, {.pointer = this, .size = keys.size}, {.cost = keys.cost});
    }
  }

  // Each makes `rounds` requests for each key, on average.
  void Loop(const KeySet& keys, uint64_t rounds = 1) {
    for (uint64_t i = 0; i < rounds * keys.count; ++i) Request(keys, i % keys.count);
  }
  void Uniform(const KeySet& keys, uint64_t rounds) {
    for (uint64_t i = 0; i < rounds * keys.count; ++i) Request(keys, random_.Below(keys.count));
  }
  void Skewed(const KeySet& keys, uint64_t rounds) {
    for (uint64_t i = 0; i < rounds * keys.count; ++i) {
      Request(keys, static_cast<uint64_t>(std::pow(Fraction(random_()), 5) * keys.count));
    }
  }

  double ResidentShare(const KeySet& keys) const {
    double resident = 0;
    for (uint64_t i = 0; i < keys.count; ++i) resident += cache_.Contains(Key(keys.first + i));
    return resident / static_cast<double>(keys.count);
  }

  // How many budgets are fetched before nearly all of the keys stay. It gives up at five.
  double BudgetsToSettle(const KeySet& keys) {
    for (fetched_ = 0; ResidentShare(keys) < 0.95 && fetched_ < 5 * kBudget;) Uniform(keys, 1);
    return static_cast<double>(fetched_) / kBudget;
  }

  // The share of the cost that hits have saved since the last call.
  double TakeSavings() { return std::exchange(saved_, 0) / std::exchange(asked_, 0); }

 private:
  Cache cache_;
  const Values values_;
  Random random_{1};
  uint64_t next_key_ = 0;
  uint64_t fetched_ = 0;
  double asked_ = 0;
  double saved_ = 0;
};

using Shift = std::tuple<uint64_t, uint64_t, Values>;
using SizeShift = testing::TestWithParam<Shift>;

INSTANTIATE_TEST_SUITE_P(
    , SizeShift,
    testing::Values(Shift{100, kMiB, Values::kBytes}, Shift{kMiB, 100, Values::kBytes},
                    Shift{1000, 20'000, Values::kBytes}, Shift{20'000, 1000, Values::kBytes},
                    Shift{1000, 15 * kMiB, Values::kBytes}, Shift{500, kMiB, Values::kObjects},
                    Shift{15 * kMiB, 500, Values::kObjects}),
    [](const testing::TestParamInfo<Shift>& shift) {
      return Key(std::get<0>(shift.param)) + "_to_" + Key(std::get<1>(shift.param));
    });

TEST_P(SizeShift, HotSetOfHalfTheBudgetStaysWithinThreeBudgets) {
  const auto [before, after, values] = GetParam();
  for (const bool were_read : {false, true}) {
    Traffic traffic("", values);
    traffic.Loop(traffic.NewKeys(were_read ? 0.9 : 1.2, before), were_read ? 3 : 1);
    EXPECT_LE(traffic.BudgetsToSettle(traffic.NewKeys(0.5, after)), 3) << were_read;
  }
}

TEST(CostShift, CheapHotSetStaysWithinThreeBudgetsOfDearOnes) {
  for (const double cost : {100.0, 1e12}) {
    Traffic traffic("");
    traffic.Skewed(traffic.NewKeys(2, 8000, cost), 5);
    EXPECT_LE(traffic.BudgetsToSettle(traffic.NewKeys(0.5, 8000)), 3) << cost;
  }
}

TEST(FirstScan, LeavesTheHotSetOfACacheThatHasNeverBeenFull) {
  for (const auto& [size, hot_share, cold_share] :
       {std::tuple{1000, 0.33, 0.0}, {4000, 0.1, 0.7}, {4000, 0.75, 0.0}, {100'000, 0.33, 0.3}}) {
    Traffic traffic("");
    traffic.Loop(traffic.NewKeys(cold_share, size));
    const KeySet hot = traffic.NewKeys(hot_share, size);
    traffic.Loop(hot, 10);
    traffic.Loop(traffic.NewKeys(2, size));
    EXPECT_GE(traffic.ResidentShare(hot), 0.9) << size << " " << hot_share;
  }
}

TEST(FirstScan, OfSmallValuesLeavesAHotSetOfAFewLargeOnes) {
  Traffic traffic("");
  const KeySet hot = traffic.NewKeys(0.33, kMiB);
  traffic.Loop(hot, 10);
  traffic.Loop(traffic.NewKeys(1, 2000));
  EXPECT_GE(traffic.ResidentShare(hot), 0.9);
}

TEST(FirstScan, ThatReadsEachKeyTwiceAtOnceLeavesTheHotSet) {
  Traffic traffic("");
  const KeySet hot = traffic.NewKeys(0.33, 4000);
  traffic.Uniform(hot, 10);
  const KeySet scan = traffic.NewKeys(2, 4000);
  for (uint64_t i = 0; i < 2 * scan.count; ++i) traffic.Request(scan, i / 2);
  EXPECT_GE(traffic.ResidentShare(hot), 0.9);
}

struct Phase {
  const char* name;
  std::function<void(Traffic&)> run;
};

// Each is long enough for a policy that adapts to do so.
const std::array<Phase, 9> kPhases = {{
    {"skewed", [](Traffic& t) { t.Skewed(t.NewKeys(2, 8000), 6); }},
    {"other keys", [](Traffic& t) { t.Uniform(t.NewKeys(0.8, 8000), 12); }},
    {"large values", [](Traffic& t) { t.Skewed(t.NewKeys(2, 500'000), 12); }},
    {"small values", [](Traffic& t) { t.Skewed(t.NewKeys(2, 2000), 4); }},
    {"dear values", [](Traffic& t) { t.Skewed(t.NewKeys(2, 8000, 1000), 6); }},
    {"cheap values", [](Traffic& t) { t.Skewed(t.NewKeys(2, 8000, 0.001), 6); }},
    {"scans",
     [](Traffic& t) {
       const KeySet hot = t.NewKeys(0.5, 8000);
       for (int i = 0; i < 4; ++i) {
         t.Uniform(hot, 6);
         t.Loop(t.NewKeys(1.2, 8000));
       }
     }},
    {"long loop", [](Traffic& t) { t.Loop(t.NewKeys(1.5, 8000), 6); }},
    {"short loop", [](Traffic& t) { t.Loop(t.NewKeys(0.7, 8000), 20); }},
}};

// The savings of each phase. A warm cache has been through the phases before it.
std::vector<double> SavingsOf(const std::string& policy, bool warm) {
  std::optional<Traffic> traffic;
  std::vector<double> savings;
  for (const Phase& phase : kPhases) {
    if (!traffic || !warm) traffic.emplace("policy=" + policy, Values::kObjects);
    phase.run(*traffic);
    savings.push_back(traffic->TakeSavings());
  }
  return savings;
}

// LRU is the quickest to forget, and a policy that survives a scan must doubt a change for a while.
void ExpectToKeepUp(bool warm, double most_behind) {
  const std::vector<double> ours = SavingsOf("adaptive", warm);
  const std::vector<double> lru = SavingsOf("lru", warm);
  const std::vector<double> s3fifo = SavingsOf("s3fifo", warm);
  double lead = 0;
  for (size_t i = 0; i < kPhases.size(); ++i) {
    const double best = std::max(lru[i], s3fifo[i]);
    EXPECT_GE(ours[i], best - most_behind) << kPhases[i].name;
    lead += ours[i] - best;
  }
  EXPECT_GT(lead, 0);
}

TEST(Phases, FromColdTheDefaultKeepsUpWithLruAndS3Fifo) { ExpectToKeepUp(/*warm=*/false, 0.015); }
TEST(Phases, FromWarmTheDefaultKeepsUpWithLruAndS3Fifo) { ExpectToKeepUp(/*warm=*/true, 0.07); }

}  // namespace
}  // namespace pannier
