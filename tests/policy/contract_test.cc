// What every policy must do. The host checks the rules of policy.h at each call, so these tests
// mostly supply the traffic.

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cfloat>
#include <cmath>
#include <ostream>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "base/random.h"
#include "policy/checking_host.h"
#include "policy/table.h"
#include "policy/traffic.h"

namespace pannier {
namespace {

struct Variant {
  std::string name;
  std::string settings;
};

void PrintTo(const Variant& variant, std::ostream* out) { *out << variant.settings; }

// Each policy with its defaults, and the settings that make one behave quite differently.
std::vector<Variant> Variants() {
  std::vector<Variant> variants = {
      {"partitioned_fixed", "policy=partitioned partitioned.lend=false"},
  };
  std::string mixed;
  std::string limits;
  size_t partitions = 0;
  for (const PolicyKind* kind : AllPolicies()) {
    std::string name(kind->name);
    variants.push_back({name, "policy=" + name});
    std::ranges::replace(variants.back().name, '-', '_');
    // Alone it refuses most keys; static_test.cc has those tests.
    if (name == "static") variants.back().settings += " static.fallback=adaptive";
    if (name == "partitioned" || name == "static") continue;
    if (partitions != 0) limits += (partitions > 1 ? "," : "") + std::to_string(partitions * 500);
    mixed += (partitions++ != 0 ? "," : "") + name;
  }
  variants.push_back({"partitioned_mixed", "policy=partitioned partitioned.policies=" + mixed +
                                               " partitioned.limits=" + limits});
  variants.push_back({"partitioned_adaptive", "policy=partitioned partitioned.policies=adaptive"});
  return variants;
}

class Contract : public testing::TestWithParam<std::tuple<Variant, int>> {
 protected:
  static const Variant& variant() { return std::get<0>(GetParam()); }
  static int shards() { return std::get<1>(GetParam()); }

  static CheckingHost Open(const std::string& budget, int shard_count = shards()) {
    return CheckingHost(variant().settings + " budget=" + budget +
                        " shards=" + std::to_string(shard_count));
  }
};

INSTANTIATE_TEST_SUITE_P(, Contract,
                         testing::Combine(testing::ValuesIn(Variants()), testing::Values(1, 4)),
                         [](const auto& test) {
                           return std::get<0>(test.param).name + "_" +
                                  std::to_string(std::get<1>(test.param));
                         });

// See example.cmake.
TEST(ExamplePolicy, IsInTheTableWithItsSetting) {
  for (const auto& [interval, victim] : {std::pair("0", 1U), std::pair("3", 0U)}) {
    CheckingHost host(std::string("budget=200 policy=lazy-lru lazy-lru.interval=") + interval);
    for (const uint64_t key : {0, 1, 0, 2}) host.Request(key, 100);
    EXPECT_EQ(host.evicted(), std::vector<uint64_t>{victim}) << interval;
  }
}

// Every kind of call, at random.
template <typename SizeOf, typename CostOf>
void Exercise(CheckingHost& host, uint64_t capacity, SizeOf size_of, CostOf cost_of) {
  Random random(7);
  for (int step = 0; step < 6000; ++step) {
    const uint64_t key = PopularKey(random, 2000);
    const uint64_t size = size_of(random());
    const float cost = cost_of(random());
    const uint64_t dice = random.Below(1000);
    if (dice < 750) {
      host.Request(key, size, cost);
    } else if (dice < 880) {
      host.Put(key, size, cost);
    } else if (dice < 900) {
      host.Put(key, size, cost, dice % 2 == 0 ? UINT32_MAX : 3);
    } else if (dice < 950) {
      host.Erase(key);
    } else if (dice < 980) {
      if (host.Contains(key)) host.RankOf(key);
    } else if (dice < 995) {
      if (host.entries() != 0) host.EvictOne();
    } else if (dice < 998) {
      host.Resize(capacity / 4 + random.Below(2 * capacity));
    } else {
      host.gauges();
    }
  }
  EXPECT_GT(host.evicted().size(), 50U);
  while (host.entries() != 0) host.EvictOne();
}

float SmallCost(uint64_t bits) { return static_cast<float>(1 + bits % 100); }

TEST_P(Contract, HoldsUnderEveryKindOfCall) {
  CheckingHost host = Open("400kB");
  Exercise(host, 400'000, WebSize, SmallCost);
}

TEST_P(Contract, HoldsWhenTimeLagsAndHitsComeLate) {
  CheckingHost host = Open("400kB");
  host.LetTimeLag();
  Exercise(host, 400'000, WebSize, SmallCost);
}

TEST_P(Contract, HoldsWhenHashesCollide) {
  CheckingHost host = Open("400kB");
  host.LetHashesCollide();
  Exercise(host, 400'000, WebSize, SmallCost);
}

TEST_P(Contract, HoldsForExtremeSizesAndCosts) {
  static constexpr std::array<uint64_t, 8> kSizes = {0, 0, 0, 1, 1, 3000, 50'000, 100'000};
  static constexpr std::array kCosts = {0.0F, FLT_TRUE_MIN, FLT_MIN, 1.0F, 1e20F, FLT_MAX};
  CheckingHost host = Open("100kB");
  Exercise(
      host, 100'000, [](uint64_t bits) { return kSizes[bits % kSizes.size()]; },
      [](uint64_t bits) { return kCosts[bits % kCosts.size()]; });
}

TEST_P(Contract, HoldsForTerabytes) {
  CheckingHost host = Open("4TB");
  Exercise(
      host, 4'000'000'000'000, [](uint64_t bits) { return WebSize(bits) * 10'000'000; }, SmallCost);
}

TEST_P(Contract, RecordsOfNoSizeCanAllBeEvicted) {
  CheckingHost host = Open("100kB");
  for (uint64_t key = 0; key < 300; ++key) host.Request(key % 200, 0, 0);
  ASSERT_EQ(host.entries(), 200U);
  while (host.entries() != 0) host.EvictOne();
}

TEST_P(Contract, SameCallsGiveSameVictims) {
  CheckingHost first = Open("400kB");
  CheckingHost second = Open("400kB");
  Exercise(first, 400'000, WebSize, SmallCost);
  Exercise(second, 400'000, WebSize, SmallCost);
  EXPECT_EQ(first.evicted(), second.evicted());
}

TEST_P(Contract, MemoryStaysBoundedUnderEndlessUniqueKeys) {
  CheckingHost host = Open("1MB");
  uint64_t key = 0;
  const auto most_held_until = [&](uint64_t end) {
    size_t most = 0;
    for (; key < end; ++key) {
      host.Put(key, 8000);
      most = std::max(most, host.held());
    }
    return most;
  };
  const size_t early = most_held_until(3000);
  EXPECT_LE(most_held_until(12'000), early + early / 4);
}

TEST_P(Contract, MemoryReturnsAsEntriesLeave) {
  for (const bool by_erasing : {true, false}) {
    CheckingHost host = Open("32MB");
    const size_t empty = host.held();
    for (uint64_t key = 0; key < 6000; ++key) host.Put(key, 8000);
    const size_t full = host.held();
    if (by_erasing) {
      for (const uint64_t key : host.Keys()) host.Erase(key);
    } else {
      host.Resize(100'000);
    }
    // Each of a shard's arrays may keep a spare page or two.
    const size_t spare = shards() * (variant().name == "partitioned_mixed" ? 16 << 10 : 6 << 10);
    EXPECT_LE(host.held(), empty + (full - empty) / 4 + spare)
        << (by_erasing ? "erased" : "shrunk") << " from " << full;
  }
}

TEST_P(Contract, GrownBudgetIsUsed) {
  CheckingHost host = Open("200kB");
  for (uint64_t key = 0; key < 100; ++key) host.Request(key, 8000);
  host.Resize(2'000'000);
  for (uint64_t i = 0; i < 1000; ++i) host.Request(i % 150, 8000);
  EXPECT_EQ(host.entries(), 150U);
}

TEST_P(Contract, OverwritesAndErasesEvictNobody) {
  CheckingHost host = Open("2MB");
  Random random(1);
  for (int step = 0; step < 3000; ++step) {
    host.Put(random.Below(40), WebSize(random()) / 8 + 8000);
    host.Erase(random.Below(100));
  }
  EXPECT_GT(host.entries(), 10U);
  EXPECT_EQ(host.evicted().size(), 0U);
}

TEST_P(Contract, EntriesInUseStandAboveThoseLeftAlone) {
  CheckingHost host = Open("1MB");
  Random random(1);
  for (uint64_t step = 0; step < 4000; ++step) {
    host.Request(step % 2 == 0 ? random.Below(10) : 100 + step, 8000);
  }
  std::vector<double> hot;
  std::vector<double> cold;
  for (const uint64_t key : host.Keys()) (key < 10 ? hot : cold).push_back(host.RankOf(key).worth);
  ASSERT_EQ(hot.size(), 10U);
  ASSERT_GT(cold.size(), 10U);
  std::ranges::sort(hot);
  std::ranges::sort(cold);
  EXPECT_GT(hot[hot.size() / 2], cold[cold.size() / 2]);
}

TEST_P(Contract, WorthsCompareAcrossShards) {
  const auto hit_ratio = [](int shard_count) {
    constexpr int kRequests = 12'000;
    CheckingHost host = Open("1MB", shard_count);
    Random random(3);
    int hits = 0;
    for (int step = 0; step < kRequests; ++step) {
      const uint64_t key = PopularKey(random, 10'000);
      hits += host.Request(key, WebSize(Mix(~key))) ? 1 : 0;
    }
    return static_cast<double>(hits) / kRequests;
  };
  EXPECT_GT(hit_ratio(shards() * 2), hit_ratio(1) - 0.015);
}

// Promise 16. The cache is full of entries that were in use at `old_cost`, and then the traffic
// moves for good to other keys, which need over half of the room.
template <typename CostOf>
void ExpectColdEntriesToLeave(CheckingHost host, float old_cost, CostOf cost_of) {
  constexpr uint64_t kSize = 8000;
  constexpr uint64_t kOldKeys = 125;
  constexpr uint64_t kNewKeys = 70;
  constexpr int kRound = 1000;
  for (uint64_t i = 0; i < 3 * kOldKeys; ++i) host.Request(kNewKeys + i / 3, kSize, old_cost);
  Random random(5);
  int hits = 0;
  for (int round = 0; round < 200 && hits < kRound * 98 / 100; ++round) {
    hits = 0;
    for (int step = 0; step < kRound; ++step) {
      // The lower a key, the more popular.
      const uint64_t key = std::min(random.Below(kNewKeys), random.Below(kNewKeys));
      hits += host.Request(key, kSize, cost_of(key)) ? 1 : 0;
    }
  }
  EXPECT_GE(hits, kRound * 98 / 100);
}

TEST_P(Contract, ColdEntriesGiveWayToOnesThatCostNothing) {
  ExpectColdEntriesToLeave(Open("1MB"), 100, [](uint64_t) { return 0.0F; });
  ExpectColdEntriesToLeave(Open("1MB"), 0, [](uint64_t) { return 0.0F; });
}

TEST_P(Contract, ColdEntriesOfHugeCostLeave) {
  ExpectColdEntriesToLeave(Open("1MB"), 1e6F, [](uint64_t) { return 1.0F; });
  ExpectColdEntriesToLeave(Open("1MB"), FLT_MAX, [](uint64_t) { return 1.0F; });
}

TEST_P(Contract, ColdEntriesOfEqualCostLeave) {
  ExpectColdEntriesToLeave(Open("1MB"), 1, [](uint64_t) { return 1.0F; });
  ExpectColdEntriesToLeave(Open("1MB"), FLT_MAX, [](uint64_t) { return FLT_MAX; });
}

TEST_P(Contract, ColdEntriesLeaveAmongRandomCosts) {
  Random random(9);
  ExpectColdEntriesToLeave(Open("1MB"), 1000, [&](uint64_t) {
    return static_cast<float>(std::pow(1000, Fraction(random())));
  });
}

TEST_P(Contract, ColdEntriesLeaveWhenCostsOpposePopularity) {
  ExpectColdEntriesToLeave(Open("1MB"), 10'000,
                           [](uint64_t key) { return static_cast<float>(1 + key * key); });
}

}  // namespace
}  // namespace pannier
