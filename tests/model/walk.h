// A seeded sequence of random calls on one thread. Each is made on a cache and on its Reference,
// and the two are compared after every step.
#ifndef PANNIER_TESTS_MODEL_WALK_H_
#define PANNIER_TESTS_MODEL_WALK_H_

#include <cstdint>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "model/item.h"
#include "model/journal.h"
#include "model/reference.h"
#include "model/scenario.h"
#include "pannier/cache.h"

namespace pannier::model {

class Walk {
 public:
  // It keeps its files in `folder`.
  Walk(std::string_view policy, uint64_t seed, std::string folder, Journal& journal)
      : policy_(policy), folder_(std::move(folder)), journal_(journal), dice_(seed) {}

  // Throws a Mismatch, or what the cache or its invariant checker throws.
  void Run();

  // Of the latest cache.
  const std::string& settings() const { return settings_; }

 private:
  struct Pin {
    Value value;
    ItemPtr item;
    std::string bytes;
  };

  struct Room {
    Reservation reservation;
    Write write;
  };

  // What the model expects of a Claim.
  struct Part {
    Claim::Role role = Claim::Role::kDone;
    bool on_this_thread = false;
    ItemPtr value = nullptr;
    std::shared_ptr<Load> load = nullptr;
  };
  struct Ticket {
    Claim claim;
    Part part;
  };

  // An object is only a count of its deletions.
  struct Deletions {
    int count = 0;
    std::weak_ptr<Item> item;
  };

  struct Snapshot {
    std::string path;
    bool planned = false;
    Millis written = 0;
    std::map<std::string, Item> values = {};  // Their times are those that remained.
    std::set<std::string> keys = {};
  };

  using Step = void (Walk::*)();

  // walk.cc
  void Open();
  void Close();
  void ChooseSteps();
  void TakeStep();
  void TakeStepsFromWithinACall();
  void Check();
  void Keep(Value value, ItemPtr item);
  void ReleasePin();
  void AdvanceClock();
  void Maintain();
  void SetBudget();
  void ChangeBudget(uint64_t budget);

  // walk_entries.cc
  ItemPtr NewItem(const std::string& key, uint64_t size, const PutOptions& choices);
  ItemPtr NewValue(const std::string& key, std::string_view bytes, const PutOptions& choices);
  ItemPtr NewObject(const std::string& key, const PutOptions& choices, Object& object);
  PutOptions WithConditions(const std::string& key);
  void Put();
  void PutObject();
  void Reserve();
  void EndReservation();
  void Get();
  void GetStored();
  void GetMany();
  void Burst();
  void CheckView(const EntryView& view, Millis window);
  void ForEach();
  void Erase();
  void EraseTag();
  void ErasePrefix();
  void EraseIf();
  void Clear();
  size_t SettleErasure(const std::function<bool(const Item&)>& erases);

  // walk_loads.cc
  bool Join(const std::string& key, Part& part);
  bool Ask(const std::string& key, Part& part);
  ItemPtr Loaded(const Part& part, ItemPtr item, const PutOptions& choices);
  void Completed(Part& part, const ItemPtr& item, std::optional<Status> returned);
  void FoundNothing(Part& part, const PutOptions& choices);
  void Failed(Part& part, const std::string& error);
  void End(Part& part, bool failed);
  void GetOrClaim();
  void GetOrLoad();
  void AdvanceClaim();
  void DropClaim(std::list<Ticket>::iterator ticket);
  Status Complete(Claim& claim, Part& part, const PutOptions& choices);
  void Wait(Claim& claim, Part& part);
  void MisuseClaim(Claim& claim, Part& part);

  // walk_files.cc
  void Save();
  void Plan();
  Items Restorable(const Snapshot& snapshot) const;
  void LoadSnapshot();
  void SetWorkingSet();
  void Prefetch();

  const std::string policy_;
  const std::string folder_;
  Journal& journal_;
  Dice dice_;
  std::deque<Deletions> objects_;
  int listeners_called_ = 0;
  int listeners_due_ = 0;
  std::optional<Snapshot> snapshot_;

  std::string settings_;
  std::optional<Scenario> scenario_;
  std::optional<Reference> model_;
  std::optional<Cache> cache_;
  std::optional<Snapshot> working_set_;
  std::vector<Step> steps_;  // Each as often as its weight.
  int depth_ = 0;            // Of the calls whose callbacks are taking steps.

  std::vector<Pin> pins_;
  std::vector<Room> rooms_;
  std::list<Ticket> tickets_;
};

}  // namespace pannier::model

#endif  // PANNIER_TESTS_MODEL_WALK_H_
