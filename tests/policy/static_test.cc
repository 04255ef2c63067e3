#include <gtest/gtest.h>

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "base/random.h"
#include "policy/checking_host.h"
#include "policy/table.h"
#include "policy/traffic.h"
#include "replay/simulated_cache.h"

namespace pannier {
namespace {

uint64_t SizeOf(uint64_t key) { return WebSize(Mix(~key)); }

// The paper's algorithm, with the first keys that fit as the first period's set.
class NaiveStatic {
 public:
  explicit NaiveStatic(uint64_t budget) : budget_(budget), room_(budget) {}

  bool Request(uint32_t key, float cost) {
    gains_[key] += cost;
    if (cached_.contains(key)) return true;
    if (first_period_ ? Take(key) : members_.contains(key)) cached_.insert(key);
    return false;
  }

  void EndPeriod() {
    std::vector<std::tuple<float, bool, uint64_t, uint32_t>> ranked;
    ranked.reserve(gains_.size());
    for (const auto& [key, gain] : gains_) {
      ranked.emplace_back(-gain / static_cast<float>(SizeOf(key)), !cached_.contains(key),
                          Mix(key + 1), key);
    }
    std::ranges::sort(ranked);
    first_period_ = false;
    room_ = budget_;
    members_.clear();
    gains_.clear();
    for (const auto& [worth, absent, hash, key] : ranked) {
      if (Take(key)) members_.insert(key);
    }
    std::erase_if(cached_, [&](uint32_t key) { return !members_.contains(key); });
  }

 private:
  bool Take(uint32_t key) {
    if (SizeOf(key) > room_) return false;
    room_ -= SizeOf(key);
    return true;
  }

  const uint64_t budget_;
  uint64_t room_;
  bool first_period_ = true;
  std::map<uint32_t, float> gains_;
  std::set<uint32_t> members_;
  std::set<uint32_t> cached_;
};

void ExpectAgreement(uint64_t seed, uint64_t budget, const std::string& objective) {
  constexpr uint32_t kKeys = 1500;
  constexpr uint64_t kPeriod = 2000;
  SimulatedCache cache(Options::Parse("policy=static static.period=2s objective=" + objective +
                                      " budget=" + std::to_string(budget)),
                       kKeys);
  NaiveStatic model(budget);
  Random random(seed);
  uint64_t hits = 0;
  for (uint64_t step = 0; step < 6 * kPeriod; ++step) {
    if (step != 0 && step % kPeriod == 0) model.EndPeriod();
    cache.AdvanceClockTo(step * kMillisecond);
    const auto key = static_cast<uint32_t>((PopularKey(random, kKeys) + step / 1500) % kKeys);
    const auto cost = static_cast<float>(objective == "bytes" ? SizeOf(key) : 1 + key % 7);
    const bool hit = cache.Request(key, SizeOf(key), cost);
    ASSERT_EQ(hit, model.Request(key, objective == "hits" ? 1 : cost)) << "step " << step;
    hits += hit ? 1 : 0;
  }
  EXPECT_GT(hits, 500U);
}

TEST(StaticPeriod, AgreesWithANaiveModelOnEveryRequest) {
  uint64_t seed = 0;
  for (const uint64_t budget : {15'000, 200'000, 1'000'000}) {
    for (const char* const objective : {"hits", "bytes", "cost"}) {
      SCOPED_TRACE(testing::Message() << budget << " " << objective);
      ExpectAgreement(++seed, budget, objective);
    }
  }
}

double HitRatio(const std::string& settings) {
  constexpr int kRequests = 24'000;
  CheckingHost host("policy=static static.period=6s budget=2MB " + settings);
  Random random(3);
  int hits = 0;
  for (int step = 0; step < kRequests; ++step) {
    host.AdvanceClock(kMillisecond);
    const uint32_t key = PopularKey(random, 10'000);
    // One popular key takes more than a shard's part of the budget.
    hits += host.Request(key, key == 0 ? 150'000 : SizeOf(key)) ? 1 : 0;
  }
  return static_cast<double>(hits) / kRequests;
}

TEST(StaticPeriod, ShardsLoseUnderOnePoint) {
  const double alone = HitRatio("shards=1");
  EXPECT_GT(alone, 0.5);
  EXPECT_GT(HitRatio("shards=4"), alone - 0.01);
  EXPECT_GT(HitRatio("shards=32"), alone - 0.01);
}

// Every kind of call, at random. The host checks the rules at each.
void Exercise(CheckingHost& host) {
  Random random(7);
  for (int step = 0; step < 4000; ++step) {
    host.AdvanceClock(kMillisecond);
    const uint64_t key = PopularKey(random, 1000);
    const uint64_t dice = random.Below(1000);
    if (dice < 800) {
      host.Request(key, SizeOf(key), static_cast<float>(key % 3) * 1e38F);
    } else if (dice < 900) {
      host.Put(key, dice % 4 == 0 ? 0 : SizeOf(random()));
    } else if (dice < 950) {
      host.Erase(key);
    } else if (dice < 980) {
      if (host.Contains(key)) host.RankOf(key);
    } else if (dice < 997) {
      if (host.entries() != 0) host.EvictOne();
    } else {
      host.Resize(100'000 + random.Below(600'000));
    }
  }
  EXPECT_GT(host.gauges().at("static_members"), 0);
  while (host.entries() != 0) host.EvictOne();
  EXPECT_EQ(host.gauges().at("static_bytes"), 0);
}

TEST(StaticPeriod, KeepsTheContractAloneAndBesideEveryOtherPolicy) {
  for (const PolicyKind* kind : AllPolicies()) {
    std::string settings = "policy=static budget=400kB shards=4 static.period=300ms";
    if (kind->name != "static") settings += " static.fallback=" + std::string(kind->name);
    SCOPED_TRACE(settings);
    CheckingHost lagging(settings);
    lagging.LetTimeLag();
    Exercise(lagging);
    CheckingHost colliding(settings + " static.share=100%");
    colliding.LetHashesCollide();
    Exercise(colliding);
  }
}

TEST(StaticPeriod, CountsStayWithinASixteenthOfTheBudget) {
  CheckingHost host("policy=static static.period=1d budget=1MB shards=4");
  for (uint64_t key = 0; key < 125; ++key) ASSERT_TRUE(host.Put(key, 8000));
  const size_t before = host.held();
  for (uint64_t key = 125; key < 10'000; ++key) ASSERT_FALSE(host.Put(key, 8000));
  EXPECT_LE(host.held() - before, 1'000'000 / 16 + 4096);
}

// Promise 16.
TEST(StaticPeriod, ExpensiveMembersThatGoColdLeaveForKeysThatCostNothing) {
  CheckingHost host("policy=static static.period=1d budget=80kB shards=4");
  const auto day = [&](uint64_t first_key, float cost) {
    int hits = 0;
    for (uint64_t i = 0; i < 100; ++i) hits += host.Request(first_key + i % 10, 8000, cost) ? 1 : 0;
    host.AdvanceClock(kSecond * 86'400);
    return hits;
  };
  EXPECT_EQ(day(0, 1e38F), 90);
  EXPECT_EQ(day(10, 0), 0);
  EXPECT_EQ(day(10, 0), 90);
  EXPECT_EQ(day(10, 0), 100);
}

TEST(StaticPeriod, QuietPeriodsKeepTheSet) {
  SimulatedCache cache(Options::Parse("policy=static static.period=1s budget=10"), 1);
  cache.Request(0, 10, 1);
  cache.AdvanceClockTo(100 * kSecond);
  EXPECT_TRUE(cache.Request(0, 10, 1));
}

TEST(StaticPeriod, HotKeysStillRankByTheirCounts) {
  SimulatedCache cache(Options::Parse("policy=static static.period=1s budget=20"), 3);
  for (int i = 0; i < 30'000; ++i) cache.Request(0, 10, 1);
  for (int i = 0; i < 20'000; ++i) cache.Request(1, 10, 1);
  for (int i = 0; i < 25'000; ++i) cache.Request(2, 10, 1);
  cache.AdvanceClockTo(kSecond);
  EXPECT_TRUE(cache.Request(0, 10, 1));
  EXPECT_FALSE(cache.Request(1, 10, 1));
}

TEST(StaticSettings, BadOnesAreRefused) {
  for (const char* const bad :
       {"static.fallback=static", "static.fallback=lur", "static.share=2", "static.period=daily"}) {
    EXPECT_THROW(Options::Parse(bad), std::invalid_argument) << bad;
  }
}

TEST(Static, FallbackTakesALargeValueIntoRoomThatMembersLeaveIdle) {
  CheckingHost host("budget=1MB policy=static static.period=1s static.share=90%");
  host.Request(0, 1000);
  host.AdvanceClock(1000 * kMillisecond);
  for (uint64_t key = 1; key <= 200; ++key) host.Put(key, 1000, 1e6F);
  ASSERT_EQ(host.gauges()["static_members"], 1);
  EXPECT_TRUE(host.Put(201, 100'000));
  EXPECT_TRUE(host.evicted().empty());
}

}  // namespace
}  // namespace pannier
