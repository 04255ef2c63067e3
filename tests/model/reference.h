// A plain model of one cache. It cannot foresee whom a policy evicts, or when dead entries are
// freed, so it follows the hook's events, and judges each by what the call in hand may do. Between
// calls it knows exactly what the cache holds.
#ifndef PANNIER_TESTS_MODEL_REFERENCE_H_
#define PANNIER_TESTS_MODEL_REFERENCE_H_

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "model/item.h"
#include "model/journal.h"
#include "model/scenario.h"
#include "pannier/cache.h"

namespace pannier::model {

using Items = std::map<std::string, ItemPtr>;

// What a call may do, apart from freeing dead entries.
struct Licence {
  Items offered = {};       // These may be stored or refused,
  bool overwrites = false;  // and with this, in place of fresh values.
  std::function<bool(const Item&)> erases = {};
  bool evicts = false;
};

// What it did.
struct Effects {
  std::set<std::string> stored;
  std::vector<Status> refusals;
  // Of fresh values.
  std::set<std::string> evicted;
  size_t erased = 0;  // Or replaced.
};

// A call that may store one item.
struct Write {
  enum class Stage { kWhole, kReserve, kCommit };

  ItemPtr item;
  bool if_absent = false;
  std::optional<std::string_view> if_value = {};
  const Load* load = nullptr;
  Stage stage = Stage::kWhole;
};

// Its calls throw a Mismatch where the cache has broken a rule.
class Reference {
 public:
  // The cache has just opened, and its hook is to call Hear.
  Reference(const Scenario& scenario, const Cache& cache, bool hears_requests, Journal& journal);

  void Hear(const Event& event) { heard_.push_back({event, std::string(event.key)}); }

  Millis now() const { return now_; }
  uint64_t budget() const { return expected_.budget; }
  uint64_t least_budget() const { return 2 * empty_bytes_; }
  Millis stale_window() const;
  const Items& residents() const { return residents_; }

  // Whether it is fresh, or expired less than `window` ago.
  bool IsServable(const Item& item, Millis window = 0) const {
    return !item.tag_erased && now_ < After(item.expiry(), window);
  }
  // The key's item if that is servable, or null.
  ItemPtr Find(const std::string& key, Millis window = 0) const;

  // No less than what an item adds to the charged bytes.
  static uint64_t MostCharged(const Item& item);
  // Whether this many more bytes surely fit without an eviction.
  bool HasRoomFor(uint64_t bytes) const;
  // Whether pins may keep this many bytes from being found.
  bool MayPinsDeny(uint64_t bytes) const;

  // The calls. Each is followed by Settle, once the cache has had its own.
  ItemPtr Request(const std::string& key, Millis window = 0);
  void EraseTag(const std::string& tag);
  void WinOverLoads(const std::function<bool(const std::string&)>& matches);
  void AdvanceClock(Millis span) { now_ += span; }
  void SetBudget(uint64_t budget) {
    budget_was_lowered_ |= budget < expected_.budget;
    expected_.budget = budget;
  }
  void Close();

  // The load that a caller would join, or null.
  std::shared_ptr<Load> LoadOf(const std::string& key) const;
  std::shared_ptr<Load> BeginLoad(const std::string& key, bool on_this_thread);
  void EndLoad(Load& load, bool failed);

  // Follows the events since the last Settle.
  Effects Settle(const Licence& licence = {});
  // Settles a write and returns its status, which must be the one that it `returned`, if known.
  Status Judge(const Write& write, std::optional<Status> returned);

  // Runs the engine's invariant checker, and compares the cache's contents and statistics.
  void Check();

 private:
  struct Heard {
    Event event;  // Its key is gone.
    std::string key;
  };

  void FollowRequest(const Heard& heard);
  void FollowRemoval(const Heard& heard, const Licence& licence, Effects& effects);
  void FollowOffer(const Heard& heard, const Licence& licence, Effects& effects);
  void JudgeEviction(const Licence& licence) const;
  void LearnStoredSize(Item& item);

  bool Holds(const Write& write) const;
  std::set<Status> FaultsOf(const Item& item) const;
  bool MayRefuse(const Item& item, Status status, uint64_t own_pin) const;

  uint64_t SureRoom() const;
  bool MovesEntries() const;
  bool MayHaveMovedEntries() const;
  void CheckPinnedBytes(uint64_t pinned_bytes);

  const Scenario& scenario_;
  const Options options_;
  const Cache* cache_;  // Null once it has closed.
  const bool hears_requests_;
  Journal& journal_;

  Millis now_ = 0;
  Items residents_;
  std::vector<std::weak_ptr<Item>> outsiders_;  // Reservations, and items that have left.
  std::map<std::string, std::shared_ptr<Load>> loads_;
  Stats expected_;
  const uint64_t empty_bytes_;
  uint64_t most_bytes_;  // Those at the last Check, and all that may have come since.
  std::vector<Heard> heard_;
  std::deque<Heard> requests_;  // That are yet to be heard of.
  bool budget_was_lowered_ = false;
};

}  // namespace pannier::model

#endif  // PANNIER_TESTS_MODEL_REFERENCE_H_
