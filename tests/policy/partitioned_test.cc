#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "base/random.h"
#include "engine/engine.h"
#include "engine/ops/audit.h"
#include "pannier/cache.h"
#include "policy/checking_host.h"

namespace pannier {
namespace {

using testing::AllOf;
using testing::HasSubstr;

constexpr uint64_t kSmall = 1000;
constexpr uint64_t kMedium = 4000;
constexpr uint64_t kLarge = 10'000;

double BytesIn(const CheckingHost& host, int partition) {
  return host.gauges().at("partition_" + std::to_string(partition) + "_bytes");
}

// The parameter is the number of shards.
class Lending : public testing::TestWithParam<int> {
 protected:
  void PutNew(int count, const std::vector<uint64_t>& sizes) {
    for (int i = 0; i < count; ++i) {
      for (const uint64_t size : sizes) ASSERT_TRUE(host.Put(next_key++, size));
    }
  }

  CheckingHost host{"policy=partitioned budget=1MB shards=" + std::to_string(GetParam())};
  uint64_t next_key = 1'000'000;
};

INSTANTIATE_TEST_SUITE_P(, Lending, testing::Values(1, 8));

TEST_P(Lending, OneSizeClassMayFillTheBudget) {
  PutNew(1000, {kSmall});
  EXPECT_EQ(host.bytes(), 1'000'000U);
  EXPECT_TRUE(host.evicted().empty());
}

TEST_P(Lending, EntryAsLargeAsTheBudgetIsStored) {
  PutNew(100, {kSmall, kMedium, kLarge});
  PutNew(1, {1'000'000});
  EXPECT_EQ(host.entries(), 1U);
}

TEST_P(Lending, LentRoomIsTakenBackOnNeed) {
  PutNew(100, {kLarge});
  PutNew(100, {kSmall});
  PutNew(50, {kMedium});
  EXPECT_EQ(BytesIn(host, 1), 100'000);
  EXPECT_EQ(BytesIn(host, 2), 200'000);
  EXPECT_EQ(BytesIn(host, 3), 700'000);
}

TEST_P(Lending, BusyPartitionsSettleAtTheirShares) {
  PutNew(1000, {kSmall});
  PutNew(500, {kSmall, kMedium, kLarge});
  EXPECT_NEAR(BytesIn(host, 1), 100'000, kLarge);
  EXPECT_NEAR(BytesIn(host, 2), 200'000, kLarge);
  EXPECT_NEAR(BytesIn(host, 3), 700'000, kLarge);
}

TEST_P(Lending, RunOfLargeValuesLeavesSmallOnesInUseAlone) {
  for (uint64_t key = 0; key < 90; ++key) host.Put(key, kSmall);
  for (int round = 0; round < 10; ++round) {
    PutNew(300, {kLarge});
    for (uint64_t key = 0; key < 90; ++key) ASSERT_TRUE(host.Request(key, kSmall)) << round;
  }
}

TEST_P(Lending, IdleEntriesGiveWayEvenWithinTheirShare) {
  PutNew(60, {kLarge});
  for (int round = 0; round < 600; ++round) {
    host.Request(0, kLarge);
    PutNew(10, {kSmall});
  }
  EXPECT_TRUE(host.Contains(0));
  EXPECT_EQ(BytesIn(host, 3), kLarge);
}

TEST(FixedPartitions, LimitsAloneGiveRisingShares) {
  CheckingHost host(
      "policy=partitioned budget=300kB partitioned.lend=false partitioned.limits=1kB");
  for (uint64_t key = 0; key < 1000; ++key) host.Put(key, key % 2 == 0 ? 1000 : 2000);
  EXPECT_EQ(BytesIn(host, 1), 100'000);
  EXPECT_EQ(BytesIn(host, 2), 200'000);
}

TEST(FixedPartitions, ShareOfNothingKeepsASizeClassOut) {
  CheckingHost host(
      "policy=partitioned budget=1MB partitioned.lend=false partitioned.shares=50%,0,50%");
  EXPECT_TRUE(host.Put(1, kSmall));
  EXPECT_FALSE(host.Put(2, kMedium));
}

TEST(FixedPartitions, SharesFollowTheBudget) {
  CheckingHost host("policy=partitioned budget=1MB partitioned.lend=false shards=4");
  for (uint64_t key = 0; key < 900; ++key)
    host.Put(key, std::vector{kSmall, kMedium, kLarge}[key % 3]);
  host.Resize(500'000);
  EXPECT_NEAR(BytesIn(host, 1), 50'000, kLarge);
  EXPECT_NEAR(BytesIn(host, 2), 100'000, kLarge);
  EXPECT_FALSE(host.Put(1000, 350'001));
  EXPECT_TRUE(host.Put(1000, 350'000));
}

TEST(FixedPartitions, LiveSharesAreOfTheWholeCache) {
  Cache cache(Options::Parse("policy=partitioned partitioned.lend=false budget=4MB shards=16"));
  const auto bytes_in = [&](const std::string& partition) {
    return cache.GetStats().policy.at("partition_" + partition + "_bytes");
  };
  // The limits go by the value alone, however long the key.
  const std::string padding(200, 'k');
  for (int key = 0; key < 1000; ++key) {
    ASSERT_EQ(cache.Put(padding + std::to_string(key), std::string(2048, 'v')), Status::kOk);
  }
  EXPECT_LE(bytes_in("1"), 400'000);
  EXPECT_GT(bytes_in("1"), 395'000);
  EXPECT_EQ(bytes_in("2"), 0);

  EXPECT_EQ(cache.Put("large", std::string(2'500'000, 'v')), Status::kOk);
  EXPECT_EQ(cache.Put("large", std::string(2'800'000, 'v')), Status::kNotAdmitted);
  EXPECT_FALSE(cache.Contains("large"));
  EXPECT_GT(bytes_in("1"), 395'000);
}

TEST(FixedPartitions, LiveWritersAreNeverRefusedForWantOfRoom) {
  Cache cache(Options::Parse("policy=partitioned partitioned.lend=false budget=2MB shards=8"));
  const auto write = [&](uint64_t seed) {
    Random random(seed);
    for (int i = 0; i < 5000; ++i) {
      const std::string value(random.Below(12'000), 'v');
      ASSERT_EQ(cache.Put(std::to_string(random.Below(3000)), value), Status::kOk);
    }
  };
  {
    const std::jthread other(write, 1);
    write(2);
  }
  Audit(Engine::Of(cache));
  const Stats stats = cache.GetStats();
  EXPECT_NEAR(stats.policy.at("partition_1_bytes"), 200'000, 30'000);
  EXPECT_NEAR(stats.policy.at("partition_2_bytes"), 400'000, 60'000);
  EXPECT_NEAR(stats.policy.at("partition_3_bytes"), 1'400'000, 210'000);
}

std::string ErrorOf(const std::string& settings) {
  try {
    const Cache cache(Options::Parse("policy=partitioned budget=1MB " + settings));
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "";
}

TEST(PartitionSettings, BadOnesAreNamedWithTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"limits=6KiB,2KiB", "above the one before"},
      {"limits=1KiB,1024", "above the one before"},
      {"limits=1KiB,big", "big"},
      {"shares=10%,20%,30%", "add up to 100%"},
      {"shares=50%,50%,50%", "add up to 100%"},
      {"shares=\"\"", "add up to 100%"},
      {"shares=50%,50%", "makes 3 partitions"},
      {"lend=maybe", "maybe"},
      {"policies=lru,gds", "makes 3 partitions"},
      {"policies=lru,gdz,lru", "'gds'"},
      {"policies=partitioned", "part of another policy"},
      {"policies=lru,static,lru", "part of another policy"},
      {"policies=\"\"", "name a policy"},
  };
  for (const auto& [setting, cause] : cases) {
    const std::string name = "partitioned." + setting.substr(0, setting.find('='));
    EXPECT_THAT(ErrorOf("partitioned." + setting), AllOf(HasSubstr(name), HasSubstr(cause)));
  }
}

TEST(PartitionSettings, ThereMayBe32Partitions) {
  std::string limits = "partitioned.limits=1";
  for (int limit = 2; limit < 32; ++limit) limits += "," + std::to_string(limit);
  EXPECT_EQ(ErrorOf(limits), "");
  EXPECT_THAT(ErrorOf(limits + ",32"), HasSubstr("at most 32 partitions"));
}

TEST(PartitionSettings, ThirdsMayBeRounded) {
  EXPECT_EQ(ErrorOf("partitioned.shares=33%,33%,33%"), "");
}

}  // namespace
}  // namespace pannier
