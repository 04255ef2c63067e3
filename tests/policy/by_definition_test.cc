// The policies that have a short definition, beside a model that follows it word for word.

#include <gtest/gtest.h>

#include <algorithm>
#include <cfloat>
#include <string>
#include <utility>
#include <vector>

#include "base/random.h"
#include "engine/support/settings.h"
#include "policy/checking_host.h"
#include "replay/simulated_cache.h"

namespace pannier {
namespace {

class NaiveCache {
 public:
  NaiveCache(std::string policy, uint64_t budget) : policy_(std::move(policy)), room_(budget) {}

  bool Request(uint32_t key, uint64_t size, double cost) {
    auto object = std::ranges::find(objects_, key, &Object::key);
    const bool hit = object != objects_.end();
    if (!hit) {
      if (size > room_) return false;
      while (used_ + size > room_) Evict();
      used_ += size;
      object = objects_.insert(objects_.end(), {.key = key, .size = size});
    }
    object->last_use = ++now_;
    object->uses += 1;
    const auto bytes = static_cast<double>(size);
    if (policy_ == "gds") object->priority = inflation_ + cost / bytes;
    if (policy_ == "gdsf") object->priority = inflation_ + object->uses * cost / bytes;
    if (policy_ == "size") object->priority = -bytes;
    return hit;
  }

 private:
  struct Object {
    uint32_t key = 0;
    uint64_t size = 0;
    uint64_t last_use = 0;
    double uses = 0;
    double priority = 0;
  };

  void Evict() {
    const auto victim = std::ranges::min_element(objects_, {}, [](const Object& object) {
      return std::pair(object.priority, object.last_use);
    });
    inflation_ = victim->priority;
    used_ -= victim->size;
    objects_.erase(victim);
  }

  std::string policy_;
  uint64_t room_;
  std::vector<Object> objects_;
  uint64_t used_ = 0;
  uint64_t now_ = 0;
  double inflation_ = 0;
};

// Sends the same requests to the policy and to `model`, under each objective.
template <typename Model>
void ExpectAgreement(const std::string& settings, const Model& empty_model) {
  constexpr uint32_t kKeys = 3000;
  // Many equal sizes for ties, the partitions' edges, and more than a partition and than the whole.
  const std::vector<uint64_t> sizes = {100,  100,  300,  1000,   1000,   2048,
                                       2049, 6144, 6145, 20'000, 20'000, 40'000};
  uint64_t seed = 0;
  for (const Objective objective : {Objective::kHits, Objective::kBytes, Objective::kCost}) {
    Options options = Options::Parse(settings);
    options.objective = objective;
    SimulatedCache cache(options, kKeys);
    Model model = empty_model;
    Random random(++seed);
    for (int step = 0; step < 8000; ++step) {
      const auto key =
          static_cast<uint32_t>(random.Below(random.Below(random.Below(kKeys) + 1) + 1));
      uint64_t size = sizes[Mix(key + seed) % sizes.size()];
      if (key % 1000 == 500) size = options.budget * (key < 1000 ? 8 : 11) / 10;
      const auto cost = static_cast<double>(1 + Mix(~key) % 50 + random.Below(10));
      ASSERT_EQ(cache.Request(key, size, cost),
                model.Request(key, size, MissCost(objective, size, cost)))
          << settings << " objective=" << NameOf(objective) << ", request " << step;
    }
    EXPECT_GT(cache.evictions(), 1000U);
  }
}

// Three caches side by side.
struct NaivePartitions {
  bool Request(uint32_t key, uint64_t size, double cost) {
    return caches[size <= 2048 ? 0 : size <= 6144 ? 1 : 2].Request(key, size, cost);
  }

  std::vector<NaiveCache> caches;
};

TEST(ByDefinition, SimplePoliciesAgreeWithTheirModels) {
  for (const std::string policy : {"lru", "gds", "gdsf", "size"}) {
    ExpectAgreement("budget=1MB policy=" + policy, NaiveCache(policy, 1'000'000));
  }
}

TEST(ByDefinition, FixedPartitionsAreSeparateCaches) {
  const std::string fixed = "budget=1MB policy=partitioned partitioned.lend=false";
  ExpectAgreement(fixed, NaivePartitions{{{"lru", 100'000}, {"lru", 200'000}, {"lru", 700'000}}});
  ExpectAgreement(fixed + " partitioned.shares=5%,0.15,80% partitioned.policies=gdsf,lru,gds",
                  NaivePartitions{{{"gdsf", 50'000}, {"lru", 150'000}, {"gds", 800'000}}});
}

TEST(ByDefinition, OnePartitionIsItsPolicy) {
  ExpectAgreement("budget=1MB policy=partitioned partitioned.limits=\"\" partitioned.policies=gdsf",
                  NaiveCache("gdsf", 1'000'000));
}

// A float holds such sizes only roughly.
TEST(GreedyDual, ForBytesSizesOverSixteenMegabytesCancelExactly) {
  constexpr uint32_t kKeys = 200;
  const auto simulate = [](const std::string& settings) {
    return SimulatedCache(Options::Parse("budget=2GB " + settings), kKeys);
  };
  SimulatedCache gds = simulate("policy=gds objective=bytes");
  SimulatedCache lru = simulate("policy=lru");
  SimulatedCache gdsf = simulate("policy=gdsf objective=bytes");
  NaiveCache exact_gdsf("gdsf", 2'000'000'000);
  Random random(1);
  for (int step = 0; step < 20'000; ++step) {
    const auto key = static_cast<uint32_t>(random.Below(random.Below(kKeys) + 1));
    const uint64_t size = (1 << 24) + Mix(key) % 50'000'000;
    ASSERT_EQ(gds.Request(key, size, 1), lru.Request(key, size, 1)) << step;
    ASSERT_EQ(gdsf.Request(key, size, 1), exact_gdsf.Request(key, size, static_cast<double>(size)))
        << step;
  }
  EXPECT_GT(gds.evictions(), 1000U);
}

TEST(GreedyDual, CostsCountAgainAfterHugeOnesHaveLeft) {
  for (const std::string settings : {"policy=gds", "policy=gdsf", "policy=gds shards=4"}) {
    CheckingHost host(settings + " budget=100kB");
    uint64_t next = 100;
    while (next < 500) host.Request(next++, 1000, FLT_MAX);
    // Each dear key returns after more cheap ones than the cache holds, so recency cannot keep it.
    int hits = 0;
    for (int round = 0; round < 150; ++round) {
      hits = 0;
      for (uint64_t key = 0; key < 20; ++key) hits += host.Request(key, 1000, 100) ? 1 : 0;
      for (int i = 0; i < 200; ++i) host.Request(next++, 1000, 1);
    }
    EXPECT_EQ(hits, 20) << settings;
    EXPECT_GT(host.Keys()[20], 500U) << settings;
  }
}

TEST(GreedyDual, EntryOfHugeCostStaysWhileInUse) {
  CheckingHost host("policy=gds budget=10kB");
  host.Put(0, 1000, FLT_MAX);
  for (uint64_t key = 1; key < 5000; ++key) {
    host.Put(key, 1000);
    ASSERT_TRUE(key % 200 != 0 || host.Request(0, 1000, FLT_MAX)) << key;
  }
}

TEST(GreedyDual, UsesSurviveAnOverwriteButNotAnEviction) {
  for (const std::string policy : {"gdsf", "partitioned partitioned.policies=gdsf"}) {
    CheckingHost host("budget=100kB policy=" + policy);
    for (int i = 0; i < 5; ++i) host.Request(1, 1000);
    host.Put(1, 9000);
    EXPECT_EQ(host.RankOf(1).uses, 5U);
    host.EvictOne();
    host.Put(1, 1000);
    EXPECT_EQ(host.RankOf(1).uses, 1U);
    host.Put(2, 1000, 1, /*uses=*/7);
    EXPECT_EQ(host.RankOf(2).uses, 7U);
  }
}

}  // namespace
}  // namespace pannier
