#ifndef PANNIER_TESTS_POLICY_CHECKING_HOST_H_
#define PANNIER_TESTS_POLICY_CHECKING_HOST_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "base/clock.h"
#include "base/random.h"
#include "policy/allocation_meter.h"
#include "policy/kind.h"

namespace pannier {

// policy.h in executable form: a host that takes the liberties which the contract gives it, and
// throws std::logic_error where the policy breaks a rule. Entries are charged their size alone.
class CheckingHost {
 public:
  // `settings` are a cache's, of which the budget, the shards and the policy's count.
  explicit CheckingHost(std::string_view settings);
  CheckingHost(const CheckingHost&) = delete;
  CheckingHost& operator=(const CheckingHost&) = delete;
  ~CheckingHost();

  // A get, and a put if it misses. Returns whether it hit.
  bool Request(uint64_t key, uint64_t size, float cost = 1);
  // Returns whether the entry was stored. `uses` are those of an entry that is being restored.
  bool Put(uint64_t key, uint64_t size, float cost = 1, uint32_t uses = 0);
  void Erase(uint64_t key);
  // Makes room that is for no entry.
  void EvictOne() { Evict(nullptr); }
  void Resize(uint64_t capacity);
  void AdvanceClock(Nanos span) { clock_.Advance(span); }
  Rank RankOf(uint64_t key);
  Gauges gauges() const;

  // From now on, a call's time may be behind the one before, as with several threads.
  void LetTimeLag() { most_lag_ = 3000; }
  // From now on, keys share this few hashes.
  void LetHashesCollide() { hashes_ = 16; }

  bool Contains(uint64_t key) const { return slots_.contains(key); }
  std::vector<uint64_t> Keys() const;
  size_t entries() const { return slots_.size(); }
  uint64_t bytes() const { return bytes_; }
  // The policy's memory outside the records.
  size_t held() const;
  // The keys, in order.
  const std::vector<uint64_t>& evicted() const { return evicted_; }

 private:
  struct Slot;

  struct Shard {
    std::unique_ptr<Policy> policy;
    std::unique_ptr<Slot> replaced;  // The latest. It is kept so that its address is not reused.
  };

  // Calls the policy where it may not allocate.
  template <typename Function>
  auto Call(Function function);

  uint64_t HashOf(uint64_t key) const { return Mix((key % hashes_) + 1); }
  Shard& ShardOf(uint64_t key) { return shards_[Scale(Mix(HashOf(key)), shards_.size())]; }
  uint64_t Now();
  Access AccessTo(uint64_t key) { return {HashOf(key), Now()}; }

  void Hit(Slot& slot);
  bool MakeRoom(Slot& incoming);
  void Insert(std::unique_ptr<Slot> slot, CarriedState carried);
  CarriedState Remove(uint64_t key, Removal cause);
  void Evict(const Record* incoming);
  void Grow(Policy& policy);
  void CheckFootprint() const;

  Clock clock_{/*manual=*/true};
  AllocationMeter meter_;
  std::vector<Shard> shards_;
  Policy::Traits traits_;
  std::unordered_map<uint64_t, std::unique_ptr<Slot>> slots_;
  std::unordered_map<const Record*, Slot*> by_record_;
  std::vector<uint64_t> evicted_;
  Random random_{1};
  uint64_t capacity_ = 0;
  uint64_t bytes_ = 0;
  uint64_t now_ = 0;
  uint64_t most_lag_ = 0;
  uint64_t hashes_ = UINT64_MAX;
};

}  // namespace pannier

#endif  // PANNIER_TESTS_POLICY_CHECKING_HOST_H_
