// lfu, slru, lru-k and s3fifo: each beside a naive model, and what each is for.

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <deque>
#include <map>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "base/random.h"
#include "pannier/cache.h"
#include "replay/simulated_cache.h"

namespace pannier {
namespace {

constexpr uint64_t kBudget = 4000;
constexpr uint32_t kKeys = 250;

SimulatedCache Simulate(const std::string& settings, size_t keys = 100'000) {
  return {Options::Parse("budget=" + std::to_string(kBudget) + " " + settings), keys};
}

// The rules of a replay, around a policy that is written for plainness alone. Each request takes a
// second.
class Model {
 public:
  virtual ~Model() = default;

  bool Request(uint32_t key, uint64_t size) {
    ++now_;
    const bool known = sizes_.contains(key);
    if (known && sizes_[key] == size) {
      Hit(key);
      return true;
    }
    if (known) Withdraw(key);
    sizes_.erase(key);
    while (bytes() + size > kBudget) sizes_.erase(Evict(size));
    sizes_[key] = size;
    Insert(key, known);
    return false;
  }

  uint64_t bytes() const {
    uint64_t bytes = 0;
    for (const auto& [key, size] : sizes_) bytes += size;
    return bytes;
  }

 protected:
  using Queue = std::deque<uint32_t>;

  virtual void Hit(uint32_t key) = 0;
  virtual void Insert(uint32_t key, bool overwrite) = 0;
  virtual void Withdraw(uint32_t /*key*/) {}
  virtual uint32_t Evict(uint64_t incoming) = 0;

  static uint32_t Pop(Queue& queue) {
    const uint32_t key = queue.front();
    queue.pop_front();
    return key;
  }

  uint64_t BytesOf(const Queue& queue) const {
    uint64_t bytes = 0;
    for (const uint32_t key : queue) bytes += sizes_.at(key);
    return bytes;
  }

  template <typename Rank>
  uint32_t Lowest(Rank rank) const {
    return std::ranges::min_element(sizes_, {}, [&](auto& each) { return rank(each.first); })
        ->first;
  }

  uint64_t now() const { return now_; }
  const std::map<uint32_t, uint64_t>& sizes() const { return sizes_; }

 private:
  uint64_t now_ = 0;
  std::map<uint32_t, uint64_t> sizes_;
};

class LfuModel final : public Model {
 public:
  LfuModel(double max_average, float max_count)
      : max_average_(max_average), max_count_(max_count) {}

 private:
  void Hit(uint32_t key) override {
    counts_[key] = std::min(static_cast<float>(counts_[key]) + 1, max_count_);
    last_use_[key] = now();
    double sum = 0;
    for (const auto& [each, size] : sizes()) sum += counts_[each];
    const double limit = max_average_ * static_cast<double>(sizes().size());
    if (max_average_ == 0 || (sum <= limit && evictions_ <= limit)) return;
    for (double& count : counts_) count /= 2;
    evictions_ = 0;
  }
  void Insert(uint32_t key, bool overwrite) override {
    if (!overwrite) counts_[key] = 0;
    Hit(key);
  }
  uint32_t Evict(uint64_t /*incoming*/) override {
    ++evictions_;
    return Lowest([&](uint32_t key) { return std::pair(counts_[key], last_use_[key]); });
  }

  const double max_average_;
  const float max_count_;
  double evictions_ = 0;
  std::vector<double> counts_ = std::vector<double>(kKeys);
  std::vector<uint64_t> last_use_ = std::vector<uint64_t>(kKeys);
};

class SlruModel final : public Model {
 public:
  explicit SlruModel(uint64_t protected_bytes) : limit_(protected_bytes) {}

 private:
  void Hit(uint32_t key) override {
    Withdraw(key);
    Insert(key, true);
  }
  void Insert(uint32_t key, bool overwrite) override {
    (overwrite && sizes().at(key) <= limit_ ? protected_ : probation_).push_back(key);
    while (BytesOf(protected_) > limit_) probation_.push_back(Pop(protected_));
  }
  void Withdraw(uint32_t key) override {
    std::erase(probation_, key);
    std::erase(protected_, key);
  }
  uint32_t Evict(uint64_t /*incoming*/) override {
    return Pop(probation_.empty() ? protected_ : probation_);
  }

  const uint64_t limit_;
  Queue probation_;
  Queue protected_;
};

class LruKModel final : public Model {
 public:
  LruKModel(size_t k, uint64_t retain) : k_(k), retain_(retain) {}

 private:
  void Hit(uint32_t key) override { uses_[key].push_back(now()); }
  void Insert(uint32_t key, bool overwrite) override {
    if (!overwrite && now() - evicted_[key] > retain_) uses_[key].clear();
    Hit(key);
  }
  uint32_t Evict(uint64_t /*incoming*/) override {
    const uint32_t victim = Lowest([&](uint32_t key) {
      const std::vector<uint64_t>& uses = uses_[key];
      return uses.size() < k_ ? std::pair(0, uses.back()) : std::pair(1, uses[uses.size() - k_]);
    });
    evicted_[victim] = now();
    return victim;
  }

  const size_t k_;
  const uint64_t retain_;
  std::vector<std::vector<uint64_t>> uses_{kKeys};
  std::vector<uint64_t> evicted_ = std::vector<uint64_t>(kKeys);
};

class S3FifoModel final : public Model {
 public:
  explicit S3FifoModel(uint64_t small_bytes) : limit_(small_bytes) {}

 private:
  void Hit(uint32_t key) override { hits_[key] = std::min(hits_[key] + 1, 3); }
  void Insert(uint32_t key, bool overwrite) override {
    const bool had_ghost =
        std::erase_if(ghosts_, [&](auto& ghost) { return ghost.first == key; }) != 0;
    hits_[key] = overwrite ? std::min(hits_[key] + 1, 3) : 0;
    (had_ghost || (overwrite && was_in_main_) ? main_ : small_).push_back(key);
  }
  void Withdraw(uint32_t key) override {
    std::erase(small_, key);
    was_in_main_ = std::erase(main_, key) != 0;
  }
  uint32_t Evict(uint64_t incoming) override {
    while (!small_.empty() && (main_.empty() || BytesOf(small_) + incoming > limit_)) {
      const uint32_t key = Pop(small_);
      if (std::exchange(hits_[key], 0) < 2) return Haunt(key);
      main_.push_back(key);
    }
    while (hits_[main_.front()]-- > 0) main_.push_back(Pop(main_));
    return Pop(main_);
  }
  uint32_t Haunt(uint32_t key) {
    ghosts_.emplace_back(key, std::max<uint64_t>(sizes().at(key), 1));
    uint64_t bytes = 0;
    for (const auto& ghost : ghosts_) bytes += ghost.second;
    for (; bytes > kBudget - limit_; ghosts_.pop_front()) bytes -= ghosts_.front().second;
    return key;
  }

  const uint64_t limit_;
  bool was_in_main_ = false;
  std::vector<int> hits_ = std::vector<int>(kKeys);
  Queue small_;
  Queue main_;
  std::deque<std::pair<uint32_t, uint64_t>> ghosts_;
};

// Skewed requests whose favourites drift, for values from empty to an eighth of the budget.
template <typename M, typename... Arguments>
void ExpectAgreement(const std::string& settings, bool overwrites, Arguments... arguments) {
  constexpr uint32_t kRequests = 6000;
  for (const uint64_t seed : {1, 2}) {
    SimulatedCache cache = Simulate(settings, kKeys);
    M model(arguments...);
    Random random(seed);
    const auto draw_size = [&] { return random.Below(random.Below(8) == 0 ? kBudget / 8 : 120); };
    std::vector<uint64_t> sizes(kKeys);
    std::ranges::generate(sizes, draw_size);
    sizes[seed] = 0;
    for (uint32_t i = 0; i < kRequests; ++i) {
      const uint64_t rank = random.Below(1 + random.Below(1 + random.Below(kKeys)));
      const auto key = static_cast<uint32_t>((rank + uint64_t{i / 1000} * 30) % kKeys);
      if (overwrites && random.Below(20) == 0) sizes[key] = draw_size();
      cache.AdvanceClockTo(i * kSecond);
      const bool hit = model.Request(key, sizes[key]);
      ASSERT_EQ(cache.Request(key, sizes[key], 1), hit) << settings << ", request " << i;
      ASSERT_EQ(cache.bytes(), model.bytes()) << settings << ", request " << i;
    }
    EXPECT_GT(cache.evictions(), kRequests / 10);
  }
}

// The cache holds forty values of this size.
constexpr uint64_t kSize = 100;

// Requests `count` keys in turn, and returns the hits of the last round.
uint32_t Loop(SimulatedCache& cache, uint32_t first, uint32_t count, int rounds = 1,
              uint64_t size = kSize) {
  uint32_t hits = 0;
  for (int round = 0; round < rounds; ++round) {
    hits = 0;
    for (uint32_t key = first; key < first + count; ++key) hits += cache.Request(key, size, 1);
  }
  return hits;
}

TEST(Lfu, AgreesWithANaiveModel) {
  ExpectAgreement<LfuModel>("policy=lfu", true, 10, 8192.0F);
  ExpectAgreement<LfuModel>("policy=lfu lfu.max_average=2.5 lfu.max_count=6", true, 2.5, 6.0F);
  ExpectAgreement<LfuModel>("policy=lfu lfu.max_average=0", true, 0, 8192.0F);
}

TEST(Lfu, KeepsTheOftenUsedOverTheLatelyUsed) {
  SimulatedCache cache = Simulate("policy=lfu");
  Loop(cache, 0, 30, 3);
  for (uint32_t key = 100; key < 300; ++key) Loop(cache, key, 1, 2);
  EXPECT_EQ(Loop(cache, 0, 30), 30U);
}

TEST(Lfu, AgingClearsOutDeadFavouritesEvenWithoutHits) {
  for (const auto& [average, hits] : {std::pair("10", 30U), std::pair("0", 0U)}) {
    SimulatedCache cache = Simulate(std::string("policy=lfu lfu.max_average=") + average);
    Loop(cache, 0, 40, 9);
    EXPECT_EQ(Loop(cache, 100, 30, 100), hits) << average;
  }
}

TEST(Slru, AgreesWithANaiveModel) {
  ExpectAgreement<SlruModel>("policy=slru", true, kBudget * 6 / 10);
  ExpectAgreement<SlruModel>("policy=slru slru.protected=5%", true, kBudget / 20);
  ExpectAgreement<SlruModel>("policy=slru slru.protected=1", true, kBudget);
}

TEST(Slru, ExactlyTheProtectedShareOutlivesAScan) {
  SimulatedCache cache = Simulate("policy=slru");
  Loop(cache, 0, 40, 2);
  Loop(cache, 100, 1000);
  EXPECT_EQ(Loop(cache, 16, 24), 24U);
  EXPECT_EQ(Loop(cache, 0, 16), 0U);
}

TEST(LruK, AgreesWithANaiveModel) {
  ExpectAgreement<LruKModel>("policy=lru-k", true, 2U, UINT64_MAX);
  ExpectAgreement<LruKModel>("policy=lru-k lru-k.retain=1m", true, 2U, 60U);
  ExpectAgreement<LruKModel>("policy=lru-k lru-k.k=1", true, 1U, UINT64_MAX);
  // Beyond two, an overwrite keeps the times only roughly.
  ExpectAgreement<LruKModel>("policy=lru-k lru-k.k=3", false, 3U, UINT64_MAX);
  ExpectAgreement<LruKModel>("policy=lru-k lru-k.k=8 lru-k.retain=5m", false, 8U, 300U);
}

TEST(LruK, UseBeforeAnEvictionCountsForTheRetainedPeriod) {
  for (const auto& [wait, hits] : {std::pair(60U, 10U), std::pair(61U, 0U)}) {
    SimulatedCache cache = Simulate("policy=lru-k lru-k.retain=1m");
    Loop(cache, 0, 100);
    cache.AdvanceClockTo(wait * kSecond);
    ASSERT_EQ(Loop(cache, 0, 10), 0U);
    Loop(cache, 100, 1000);
    EXPECT_EQ(Loop(cache, 0, 10), hits) << wait;
  }
}

TEST(LruK, OverwritesCountAsUses) {
  for (const auto& [puts, hits] : {std::pair(4U, 1U), std::pair(3U, 0U)}) {
    SimulatedCache cache = Simulate("policy=lru-k lru-k.k=4");
    for (uint64_t left = puts; left-- > 0;) cache.Request(0, kSize + left, 1);
    Loop(cache, 100, 1000);
    EXPECT_EQ(Loop(cache, 0, 1), hits) << puts;
  }
}

TEST(S3Fifo, AgreesWithANaiveModel) {
  ExpectAgreement<S3FifoModel>("policy=s3fifo", true, kBudget / 10);
  ExpectAgreement<S3FifoModel>("policy=s3fifo s3fifo.small=0", true, 0U);
  ExpectAgreement<S3FifoModel>("policy=s3fifo s3fifo.small=50%", true, kBudget / 2);
}

TEST(S3Fifo, TwoHitsOrAGhostLeadToTheMainQueue) {
  SimulatedCache cache = Simulate("policy=s3fifo");
  Loop(cache, 0, 5, 3);
  Loop(cache, 10, 5, 2);
  Loop(cache, 20, 5, 1);
  Loop(cache, 100, 40);
  ASSERT_EQ(Loop(cache, 20, 5), 0U);
  Loop(cache, 200, 1000);
  EXPECT_EQ(Loop(cache, 0, 5), 5U);
  EXPECT_EQ(Loop(cache, 10, 5), 0U);
  EXPECT_EQ(Loop(cache, 20, 5), 5U);
}

TEST(S3Fifo, OneEvictionDoesNotGoRoundTheWholeCache) {
  SimulatedCache cache = Simulate("policy=s3fifo");
  Loop(cache, 0, kBudget, 3, 1);
  cache.Request(kBudget, 1, 1);
  // A full round would have ended at the first key.
  EXPECT_TRUE(cache.Request(0, 1, 1));
  EXPECT_EQ(cache.evictions(), 1U);
}

class Classic : public testing::TestWithParam<std::string> {
 protected:
  static Cache Open(const std::string& settings) {
    return Cache(Options::Parse("seed=1 policy=" + GetParam() + " " + settings));
  }

  static bool Request(Cache& cache, uint64_t key, size_t size) {
    if (cache.Get(std::to_string(key))) return true;
    EXPECT_EQ(cache.Put(std::to_string(key), std::string(size, 'v')), Status::kOk);
    return false;
  }
};

INSTANTIATE_TEST_SUITE_P(Each, Classic, testing::Values("lfu", "slru", "lru-k", "s3fifo"),
                         [](const testing::TestParamInfo<std::string>& each) {
                           std::string name = each.param;
                           std::ranges::replace(name, '-', '_');
                           return name;
                         });

// Such small entries pay for far fewer ghosts than the loop has keys.
TEST_P(Classic, LoopOfSmallValuesDisplacesDeadFavourites) {
  constexpr uint64_t kLoop = 400;
  Cache cache = Open("budget=256KiB");
  for (uint64_t i = 0; i < 6000; ++i) Request(cache, kLoop + i / 3, 150);
  uint64_t hits = 0;
  for (int round = 0; round < 200 && hits < kLoop * 9 / 10; ++round) {
    hits = 0;
    for (uint64_t key = 0; key < kLoop; ++key) hits += Request(cache, key, 20);
  }
  EXPECT_GE(hits, kLoop * 9 / 10);
}

TEST_P(Classic, ShardsLoseLessThanOnePoint) {
  constexpr int kRequests = 20'000;
  const auto hit_ratio = [](const std::string& shards) {
    Cache cache = Open("budget=4MiB shards=" + shards);
    Random random(1);
    double hits = 0;
    for (int i = 0; i < kRequests; ++i) {
      const uint64_t key = random.Below(uint64_t{2} << random.Below(13));
      if (Request(cache, key, Mix(key) % 20'000)) ++hits;
    }
    return hits / kRequests;
  };
  EXPECT_GT(hit_ratio("16"), hit_ratio("1") - 0.01);
}

TEST(ClassicSettings, ValuesOutOfRangeAreRefused) {
  for (const char* setting :
       {"lfu.max_average=1", "lfu.max_count=0", "lfu.max_count=16777217", "slru.protected=101%",
        "lru-k.k=0", "lru-k.k=9", "lru-k.retain=5", "s3fifo.small=2"}) {
    EXPECT_THROW(Options::Parse(setting), std::invalid_argument) << setting;
  }
}

}  // namespace
}  // namespace pannier
