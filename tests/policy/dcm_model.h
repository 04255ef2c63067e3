#ifndef PANNIER_TESTS_POLICY_DCM_MODEL_H_
#define PANNIER_TESTS_POLICY_DCM_MODEL_H_

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <utility>
#include <vector>

namespace pannier::dcm {

// The algorithm with a scan of all keys in place of every list, heap, table and band. It measures
// wear in turnovers, and never forgets a key.
class Model {
 public:
  explicit Model(uint64_t budget) : budget_(budget) {}

  double bias() const { return bias_; }

  // Returns the keys evicted.
  std::vector<uint64_t> Request(uint64_t name, uint64_t size, double cost) {
    ++now_;
    ++requests_;
    std::vector<uint64_t> evicted;
    Key& key = keys_.try_emplace(name, Key{name, static_cast<double>(size), cost}).first->second;
    if (!Resident(key)) {
      while (Sum(Resident) + key.size > static_cast<double>(budget_)) evicted.push_back(Evict());
      if (key.where == kGhost) CountHits(key);
      SetEntries(entries_ + 1);
    }
    key.count = Count(key) + 1;
    key.wear = wear_;
    key.last_use = now_;
    key.where = kRecent;
    return evicted;
  }

 private:
  enum Where : uint8_t { kUnseen, kRecent, kPopular, kGhost };
  struct Key {
    uint64_t name = 0;
    double size = 0, cost = 0, count = 0, wear = 0, last_use = 0, left_epoch = 0;
    Where where = kUnseen;
  };
  using Figure = std::function<double(const Key&)>;
  using Filter = std::function<bool(const Key&)>;
  using Groups = std::array<double, 8>;

  static bool Resident(const Key& key) { return key.where == kRecent || key.where == kPopular; }
  static int List(const Key& key) { return std::ilogb(key.cost / key.size); }
  double Count(const Key& key) const { return key.count * std::exp2((key.wear - wear_) / 8); }
  double ByCount(const Key& key) const { return Count(key) / requests_ * key.cost / key.size; }
  double ByAge(const Key& key) const {
    return bias_ / (now_ - key.last_use + 1) * key.cost / key.size;
  }

  double Sum(const Filter& filter) const {
    double bytes = 0;
    for (const auto& [name, key] : keys_) bytes += filter(key) ? key.size : 0;
    return bytes;
  }

  Key* Least(const Filter& filter, const Figure& figure) {
    Key* least = nullptr;
    for (auto& [name, key] : keys_) {
      if (filter(key) && (least == nullptr || figure(key) < figure(*least))) least = &key;
    }
    return least;
  }

  Key* LeastRecent() {
    std::map<int, const Key*> oldest;
    for (const auto& [name, key] : keys_) {
      if (key.where != kRecent) continue;
      const Key*& other = oldest[List(key)];
      if (other == nullptr || key.last_use < other->last_use) other = &key;
    }
    return Least([&](const Key& key) { return key.where == kRecent && oldest[List(key)] == &key; },
                 [&](const Key& key) { return ByAge(key); });
  }

  Key& Unwanted() {
    for (;;) {
      Key* const recent = LeastRecent();
      Key* const popular = Least([](const Key& key) { return key.where == kPopular; },
                                 [&](const Key& key) { return ByCount(key); });
      if (popular && (!recent || ByCount(*popular) <= ByAge(*recent))) return *popular;
      recent->left_epoch = epoch_;
      if (ByCount(*recent) <= ByAge(*recent)) return *recent;
      recent->where = kPopular;
    }
  }

  uint64_t Evict() {
    Key& victim = Unwanted();
    victim.where = kGhost;
    if (++evictions_ * 16 >= entries_) EndEpoch();
    SetEntries(entries_ - 1);
    return victim.name;
  }

  void SetEntries(double entries) {
    entries_ = entries;
    if (std::abs(entries_ - reported_) * 16 > entries_) reported_ = entries_;
  }

  // A ghost's position lies anywhere among those with the same `band`. Higher bands come first.
  void CountHit(Groups& groups, const Key& ghost, const Figure& band) {
    const double own = band(ghost);
    const double unit = Sum(Resident) / 16;
    const double first = Sum([&](auto& key) { return key.where == kGhost && band(key) > own; });
    const double last = Sum([&](auto& key) { return key.where == kGhost && band(key) >= own; });
    double start = 0;
    for (double& hits : groups) {
      const double inside = std::min(last, start + unit) - std::max(first, start);
      hits += ghost.cost * std::max(inside, 0.0) / (last - first);
      start += unit;
    }
  }

  void CountHits(const Key& ghost) {
    if (epoch_ - ghost.left_epoch < 32) CountHit(lru_, ghost, &Key::left_epoch);
    CountHit(lfu_, ghost, [](const Key& key) {
      return std::floor(2 * (std::log2(key.count * key.cost / key.size) + key.wear / 8));
    });
  }

  static double MarginalAndFade(Groups& groups) {
    double best = 0;
    double sum = 0;
    double seen = 0;
    for (double& hits : groups) {
      sum += std::exchange(hits, hits * 15 / 16);
      best = std::max(best, sum / ++seen);
    }
    return best;
  }

  void EndEpoch() {
    const double passed = std::floor(std::exchange(evictions_, 0) / reported_ * 0x1p20) / 0x1p20;
    const double recency = MarginalAndFade(lru_);
    const double popularity = MarginalAndFade(lfu_);
    const double lean = recency == popularity ? 0 : (recency - popularity) / (recency + popularity);
    bias_ = std::clamp(bias_ * std::exp2(2 * lean * passed), 1.0 / 1024, 16.0);
    wear_ += passed;
    requests_ *= std::exp2(-passed / 8);
    ++epoch_;
  }

  const uint64_t budget_;
  std::map<uint64_t, Key> keys_;
  Groups lru_ = {}, lfu_ = {};
  double bias_ = 1.0 / 8;
  double now_ = 0, requests_ = 0, wear_ = 0, epoch_ = 0;
  double evictions_ = 0, entries_ = 0, reported_ = 0;
};

}  // namespace pannier::dcm

#endif  // PANNIER_TESTS_POLICY_DCM_MODEL_H_
