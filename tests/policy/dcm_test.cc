#include <gtest/gtest.h>

#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "base/random.h"
#include "pannier/cache.h"
#include "policy/dcm/areas.h"
#include "policy/dcm_model.h"
#include "policy/table.h"
#include "replay/distribution.h"

namespace pannier::dcm {
namespace {

constexpr uint32_t kEntries = 200;
constexpr uint64_t kSize = 1000;

// Hosts one shard. Keys are their own hashes, so a run of keys spreads evenly over the history.
class Host {
 public:
  explicit Host(uint64_t budget = kEntries * kSize)
      : budget_(budget),
        policy_(std::move(FindPolicy("dcm").make({.capacity = budget, .settings = {}})[0])) {}

  bool Request(uint64_t key, uint64_t size = kSize, float cost = 1, CarriedState carried = 0) {
    ++now_;
    evicted_.clear();
    if (const auto found = slots_.find(key); found != slots_.end()) {
      policy_->Hit(found->second.record, {key + 1, now_});
      return true;
    }
    while (bytes_ + size > budget_) {
      evicted_.push_back(reinterpret_cast<Slot*>(policy_->NextVictim(nullptr, now_).record)->key);
      Remove(evicted_.back(), Removal::kEvicted);
    }
    while (policy_->footprint().wanted != 0) policy_->Grow(kHeapMemory);
    Slot& slot = slots_.try_emplace(key, key, size, cost).first->second;
    policy_->Insert(slot.record, {key + 1, now_}, carried);
    bytes_ += size;
    return false;
  }

  CarriedState Remove(uint64_t key, Removal cause) {
    Record& record = slots_.at(key).record;
    const CarriedState carried = policy_->Remove(record, {key + 1, now_}, cause);
    bytes_ -= record.size();
    slots_.erase(key);
    return carried;
  }

  // Copies every entry to other memory.
  void MoveAll() {
    std::map<uint64_t, Slot> moved;
    for (auto& [key, slot] : slots_) {
      Slot& copy =
          moved.try_emplace(key, key, slot.record.size(), slot.record.cost()).first->second;
      policy_->Move(slot.record, copy.record, {key + 1, now_});
    }
    slots_.swap(moved);
  }

  double HitRatio(uint32_t requests, const std::function<uint64_t()>& next_key) {
    double hits = 0;
    for (uint32_t i = 0; i < requests; ++i) hits += Request(next_key()) ? 1 : 0;
    return hits / requests;
  }

  double Gauge(const char* name) const {
    Gauges gauges;
    policy_->AddGauges(gauges);
    return gauges.at(name);
  }
  double RecencyShare() const { return Gauge("recency_bytes") / static_cast<double>(bytes_); }
  Rank RankOf(uint64_t key) { return policy_->RankOf(slots_.at(key).record, now_); }
  bool Holds(uint64_t key) const { return slots_.contains(key); }
  const std::vector<uint64_t>& evicted() const { return evicted_; }  // By the last request.
  const Policy& policy() const { return *policy_; }

 private:
  struct Slot {
    Slot(uint64_t name, uint64_t size, float cost) : record(size, 0, cost), key(name) {}

    Record record;
    Node state;
    uint64_t key;
  };

  const uint64_t budget_;
  std::map<uint64_t, Slot> slots_;
  std::unique_ptr<Policy> policy_;
  std::vector<uint64_t> evicted_;
  uint64_t bytes_ = 0;
  uint64_t now_ = 0;
};

// Each new key is in demand for a while, and then never again.
std::function<uint64_t()> PassingInterest(uint64_t first_key) {
  return [first_key, random = Random(1), i = uint64_t{0}]() mutable {
    return first_key + (i++ / 6) + random.Below(kEntries);
  };
}

std::function<uint64_t()> Stationary(uint64_t first_key) {
  return [first_key, random = Random(2), zipf = Zipf(20 * kEntries, 0.8)]() mutable {
    return first_key + zipf(random);
  };
}

TEST(Dcm, EvictsWhatANaiveModelDoes) {
  // So few keys and entries that neither the history's bound nor that on moves comes into play.
  constexpr uint64_t kKeys = 80;
  constexpr uint64_t kBudget = 560 << 10;
  for (uint64_t seed = 1; seed <= 4; ++seed) {
    Host host(kBudget);
    Model model(kBudget);
    Random random(seed);
    const Zipf zipf(kKeys, 0.6);
    size_t evictions = 0;
    for (uint64_t i = 0; i < 2500; ++i) {
      const uint64_t key = (zipf(random) + i * (seed - 1) / 25) % kKeys;
      Random of_key(Mix(seed * kKeys + key));
      const uint64_t size = (14 + of_key.Below(18)) << 10;
      const auto cost = static_cast<float>(std::exp2(2.5 * Uniform(of_key)));
      if (i % 100 == 0) host.MoveAll();  // Which must change nothing.
      host.Request(key, size, cost);
      ASSERT_EQ(host.evicted(), model.Request(key, size, cost)) << seed << ", " << i;
      ASSERT_NEAR(host.Gauge("recency_bias") / model.bias(), 1, 1e-6) << seed << ", " << i;
      evictions += host.evicted().size();
    }
    EXPECT_GT(evictions, 1000U);
  }
}

TEST(Dcm, SplitFollowsTheLoadBothWays) {
  Host host;
  for (uint64_t round = 0; round < 2; ++round) {
    host.HitRatio(30'000, Stationary(round * 200'000));
    EXPECT_LT(host.RecencyShare(), 0.2) << round;
    EXPECT_LT(host.Gauge("recency_bias"), 0.02) << round;
    host.HitRatio(40'000, PassingInterest(round * 200'000 + 100'000));
    EXPECT_GT(host.RecencyShare(), 0.8) << round;
    EXPECT_GT(host.Gauge("recency_bias"), 0.5) << round;
  }
}

TEST(Dcm, HitRatioRecoversWhenPopularityShifts) {
  Host host;
  host.HitRatio(60'000, Stationary(0));
  const double before = host.HitRatio(10'000, Stationary(0));
  host.HitRatio(10'000, Stationary(100'000));
  EXPECT_GT(host.HitRatio(10'000, Stationary(100'000)), before - 0.02);
}

TEST(Dcm, PopularKeysOutliveAScan) {
  Host host;
  uint64_t i = 0;
  const auto hot = [&] { return i++ % (kEntries / 2); };
  host.HitRatio(10 * kEntries, hot);
  host.HitRatio(5 * kEntries, [&] { return kEntries + i++; });
  // A few go while the rest change areas, which they do in bounded steps.
  EXPECT_GT(host.HitRatio(kEntries / 2, hot), 0.95);
}

TEST(Dcm, CountOutlivesEvictionErasureReplacementAndRestart) {
  for (const Removal cause : {Removal::kEvicted, Removal::kErased, Removal::kReplaced}) {
    Host host;
    for (uint64_t key = 1; key < kEntries; ++key) host.Request(key);
    host.HitRatio(9, [] { return 0; });
    const CarriedState carried = host.Remove(0, cause);
    EXPECT_FALSE(host.Request(0, kSize, 1, carried));
    EXPECT_EQ(host.RankOf(0).uses, 10U);
    EXPECT_GT(host.RankOf(0).worth, host.RankOf(1).worth);
  }
  for (const uint32_t uses : {1U, 2U, 5000U}) {
    Host host;
    host.Request(0, kSize, 1, host.policy().CarriedStateFor(uses));
    EXPECT_EQ(host.RankOf(0).uses, uses);
  }
}

TEST(Dcm, ColdEntriesLeaveWhateverTheyCost) {
  // Used once they wait in the recency area, and used often in the popularity area.
  for (const uint64_t uses : {1, 100}) {
    Host host;
    for (uint64_t i = 0; i < uses * kEntries / 2; ++i) {
      host.Request(i % (kEntries / 2), i % 2 * kSize, 3e38F);
    }
    uint64_t key = kEntries;
    while (key < 10 * kEntries) host.Request(key++, kSize, 0);
    EXPECT_TRUE(host.Holds(0) && host.Holds(1));
    while (key < 25 * kEntries) host.Request(key++, kSize, 0);
    for (key = 0; key < kEntries / 2; ++key) ASSERT_FALSE(host.Holds(key)) << uses << ", " << key;
  }
}

TEST(Dcm, HistoryIsASmallChargedShareThatShrinksWithTheEntries) {
  constexpr uint64_t kBudget = 1 << 20;
  constexpr uint64_t kKeys = 30'000;
  Host host(kBudget);
  for (uint64_t key = 0; key < kKeys; ++key) host.Request(key, 128);
  const double history = host.Gauge("history_bytes");
  EXPECT_GT(history, kBudget / 25);
  EXPECT_LT(history, kBudget / 16);
  EXPECT_GT(host.policy().footprint().held, history);
  for (uint64_t key = 0; key < kKeys; ++key) {
    if (host.Holds(key)) host.Remove(key, Removal::kErased);
  }
  EXPECT_LT(host.policy().footprint().held, 10U << 10);
}

TEST(Dcm, ShardsCostUnderAPointAndShowOneSplit) {
  const auto hit_ratio = [](const char* settings, const std::function<uint64_t()>& next_key) {
    constexpr int kRequests = 40'000;
    Cache cache(Options::Parse(settings));
    for (int i = 0; i < kRequests; ++i) {
      const uint64_t key = next_key();
      const std::string name = std::to_string(key);
      if (!cache.Get(name)) cache.Put(name, std::string(4000 + Mix(key) % 32'000, 'v'));
    }
    const Stats stats = cache.GetStats();
    const double bytes = stats.policy.at("recency_bytes") + stats.policy.at("popularity_bytes");
    EXPECT_NEAR(bytes / static_cast<double>(stats.bytes), 1, 0.05);
    return static_cast<double>(stats.hits) / kRequests;
  };
  for (const auto& load : {Stationary, PassingInterest}) {
    EXPECT_GT(hit_ratio("policy=dcm seed=1 budget=4MiB shards=8", load(0)),
              hit_ratio("policy=dcm seed=1 budget=4MiB shards=1", load(0)) - 0.01);
  }
}

}  // namespace
}  // namespace pannier::dcm
