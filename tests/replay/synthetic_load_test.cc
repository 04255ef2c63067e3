#include "replay/synthetic_load.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace pannier {
namespace {

constexpr int kDraws = 40'000;

std::vector<std::string> KeysOf(const LoadSpec& spec) {
  SyntheticLoad load(spec);
  std::vector<std::string> keys(spec.requests);
  for (std::string& key : keys) key = load.Next().key();
  return keys;
}

double ShareAtMost(const Distribution& distribution, double limit) {
  Random random(1);
  int count = 0;
  for (int i = 0; i < kDraws; ++i) count += distribution(random) <= limit ? 1 : 0;
  return static_cast<double>(count) / kDraws;
}

TEST(Zipf, FollowsItsLawAtEverySkew) {
  constexpr size_t kRanks = 20;
  for (const double skew : {0.0, 0.5, 0.99, 1 - 1e-15, 1.0, 1.01, 2.0, 50.0, 1e308}) {
    const Zipf zipf(kRanks, skew);
    Random random(1);
    std::vector<int> counts(kRanks);
    for (int i = 0; i < kDraws; ++i) ++counts.at(zipf(random));
    const auto weight = [&](size_t rank) { return std::pow(static_cast<double>(rank + 1), -skew); };
    double total = 0;
    for (size_t rank = 0; rank < kRanks; ++rank) total += weight(rank);
    for (size_t rank = 0; rank < kRanks; ++rank) {
      const double expected = kDraws * weight(rank) / total;
      EXPECT_NEAR(counts[rank], expected, 4 * std::sqrt(expected)) << skew << " " << rank;
    }
  }
}

TEST(Zipf, TakesOneRankOrTheMost) {
  Random random(1);
  EXPECT_EQ(Zipf(1, 1)(random), 0);
  EXPECT_LT(Zipf(kMaxLoadCount, 0.99)(random), kMaxLoadCount);
}

TEST(Distribution, EachFormHasItsShape) {
  EXPECT_EQ(ShareAtMost(Distribution::OfSizes("4KiB"), 4096), 1);
  EXPECT_EQ(ShareAtMost(Distribution::OfSizes("fixed:4KiB"), 4095), 0);
  EXPECT_NEAR(ShareAtMost(Distribution::OfCosts("uniform:1,5"), 2), 0.25, 0.01);
  EXPECT_NEAR(ShareAtMost(Distribution::OfSizes("lognormal:1kB,2"), 1000), 0.5, 0.01);
  EXPECT_NEAR(ShareAtMost(Distribution::OfCosts("lognormal:1,2"), std::exp(2)), 0.841, 0.01);
  EXPECT_NEAR(ShareAtMost(Distribution::OfSizes("pareto:100,2"), 200), 0.75, 0.01);
  EXPECT_EQ(ShareAtMost(Distribution::OfSizes("pareto:100,0.001"), 1 << 30), 1);
  EXPECT_EQ(ShareAtMost(Distribution::OfSizes("lognormal:512,9,16,64KiB"), 15), 0);
  EXPECT_EQ(ShareAtMost(Distribution::OfSizes("lognormal:512,9,16,64KiB"), 65'536), 1);
}

TEST(Distribution, RefusesWhatItCannotDraw) {
  for (const char* const text :
       {"", "fixed", "normal:1,2", "uniform:1", "uniform:9,1", "1,2", "2TiB", "lognormal:0,1",
        "lognormal:5,-1", "lognormal:5,1,6,7", "pareto:1,0"}) {
    EXPECT_THROW(Distribution::OfSizes(text), std::invalid_argument) << text;
  }
}

TEST(SyntheticLoad, TheSeedAloneDecidesTheRequests) {
  LoadSpec spec = {.requests = 100, .seed = 1, .keys = 1000, .skew = 1, .one_timers = 0.2};
  const std::vector<std::string> first = KeysOf(spec);
  EXPECT_EQ(KeysOf(spec), first);
  spec.seed = 2;
  EXPECT_NE(KeysOf(spec), first);
}

TEST(SyntheticLoad, AKeyKeepsItsSizeAndCost) {
  SyntheticLoad load({.requests = 2000,
                      .keys = 50,
                      .sizes = Distribution::OfSizes("uniform:1,1GB"),
                      .costs = Distribution::OfCosts("uniform:1,100")});
  std::map<std::string, std::pair<uint64_t, float>> seen;
  for (int i = 0; i < 2000; ++i) {
    const SyntheticRequest request = load.Next();
    const std::pair drawn(request.size, request.cost);
    ASSERT_EQ(seen.emplace(request.key(), drawn).first->second, drawn);
  }
  ASSERT_EQ(seen.size(), 50);
  EXPECT_NE(seen.begin()->second.first, seen.rbegin()->second.first);
  EXPECT_NE(seen.begin()->second.second, seen.rbegin()->second.second);
}

TEST(SyntheticLoad, EachKindOfRequestTakesItsShare) {
  const std::vector<std::string> keys = KeysOf({.requests = 20'000,
                                                .keys = 10,
                                                .one_timers = 0.25,
                                                .scans = 0.2,
                                                .scan_length = 100,
                                                .loops = 0.5,
                                                .loop_length = 7});
  std::map<char, std::vector<std::string>> by_kind;
  std::string kinds;
  for (const std::string& key : keys) {
    by_kind[key[0]].push_back(key);
    kinds += key[0];
  }
  EXPECT_EQ(by_kind['s'].size(), 4000);
  EXPECT_NEAR(static_cast<double>(by_kind['l'].size()), 8000, 250);
  EXPECT_NEAR(static_cast<double>(by_kind['o'].size()), 2000, 150);
  EXPECT_EQ(kinds.find_first_not_of('s', kinds.find('s')) - kinds.find('s'), 100);
  for (const char once : {'s', 'o'}) {
    std::ranges::sort(by_kind[once]);
    EXPECT_EQ(std::ranges::adjacent_find(by_kind[once]), by_kind[once].end());
  }
  const std::vector<std::string>& loop = by_kind['l'];
  EXPECT_TRUE(std::equal(loop.begin() + 7, loop.end(), loop.begin()));
  EXPECT_NE(loop[0], loop[1]);
}

TEST(SyntheticLoad, DriftReplacesItsShareOfThePopularKeys) {
  for (const double drift : {0.0, 0.5, 2.0}) {
    std::vector<std::string> keys = KeysOf({.requests = 30'000, .keys = 200, .drift = drift});
    std::ranges::sort(keys);
    const auto distinct = static_cast<double>(std::unique(keys.begin(), keys.end()) - keys.begin());
    EXPECT_NEAR(distinct, 200 * (1 + drift), drift == 0 ? 0 : 25);
  }
}

}  // namespace
}  // namespace pannier
