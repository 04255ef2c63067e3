// Naive forms of lfu, slru, lru-k and s3fifo.
#ifndef PANNIER_TESTS_POLICY_CLASSIC_MODELS_H_
#define PANNIER_TESTS_POLICY_CLASSIC_MODELS_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <utility>
#include <vector>

namespace pannier::classic {

inline constexpr uint64_t kBudget = 4000;
inline constexpr uint32_t kKeys = 250;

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

}  // namespace pannier::classic

#endif  // PANNIER_TESTS_POLICY_CLASSIC_MODELS_H_
