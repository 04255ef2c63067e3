// The course of a walk, and the steps that concern a cache as a whole.

#include "model/walk.h"

#include <algorithm>
#include <iterator>
#include <stdexcept>
#include <utility>

#include "engine/engine.h"

namespace pannier::model {
namespace {

// Pins and snapshots pass from each cache to the next.
constexpr int kCachesInWalk = 3;
constexpr int kStepsOnEachCache = 250;

constexpr size_t kMostPins = 24;
constexpr int kDeepestNesting = 2;

}  // namespace

void Walk::Run() {
  for (int caches = 0; caches < kCachesInWalk; ++caches) {
    Open();
    ChooseSteps();
    for (int step = 0; step < kStepsOnEachCache; ++step) TakeStep();
    Close();
  }
  pins_.clear();
  Check();
}

void Walk::Open() {
  Options& options = scenario_.emplace(policy_, dice_).options;
  // Requests take a shorter path where nobody listens to them.
  const bool hears_requests = dice_.OneIn(2);
  Hook hook = {[this, calls_back = dice_.OneIn(3)](const Event& event) {
    model_->Hear(event);
    if (calls_back && cache_) cache_->GetStats();  // It takes every lock.
  }};
  if (!hears_requests) hook.kinds = Event::kPut | Event::kRefusal | Event::kRemoval;
  const auto open = [&] { cache_.emplace(Engine::Open(options, hook, scenario_->hash_mask)); };
  while (!Thrown<std::invalid_argument>(open).empty()) options.budget += options.budget / 8;

  settings_ = cache_->options().ToString();
  journal_.Note("Open ", settings_, " (hash mask ", scenario_->hash_mask, ")");
  model_.emplace(*scenario_, *cache_, hears_requests, journal_);
  scenario_->budget = std::max(scenario_->budget, model_->least_budget());
  if (options.budget > 2 * scenario_->budget && !dice_.OneIn(4)) ChangeBudget(scenario_->budget);
  Check();
}

void Walk::Close() {
  journal_.Note("Close");
  journal_.ReachIf(!pins_.empty(), "pinned across closing");
  cache_.reset();
  model_->Close();
  working_set_.reset();
  Check();
  while (!tickets_.empty() || !rooms_.empty()) {
    journal_.Reach(tickets_.empty() ? "reservation after closing" : "claim after closing");
    (this->*dice_.Pick({&Walk::AdvanceClaim, &Walk::EndReservation, &Walk::ReleasePin}))();
    Check();
  }
}

// Some kinds of step undo what others build up, so each cache goes without a few.
void Walk::ChooseSteps() {
  const int for_static = policy_ == "static" ? 4 : 1;
  const std::initializer_list<std::pair<Step, int>> weights = {{&Walk::Put, 60},
                                                               {&Walk::PutObject, 10},
                                                               {&Walk::Reserve, 8},
                                                               {&Walk::EndReservation, 8},
                                                               {&Walk::Get, 25},
                                                               {&Walk::GetStored, 6},
                                                               {&Walk::GetMany, 4},
                                                               {&Walk::ReleasePin, 12},
                                                               {&Walk::Burst, 4},
                                                               {&Walk::ForEach, 3},
                                                               {&Walk::GetOrClaim, 30},
                                                               {&Walk::AdvanceClaim, 40},
                                                               {&Walk::GetOrLoad, 15},
                                                               {&Walk::AdvanceClock, 20},
                                                               {&Walk::Erase, 8},
                                                               {&Walk::EraseTag, 8},
                                                               {&Walk::ErasePrefix, 2},
                                                               {&Walk::EraseIf, 2},
                                                               {&Walk::Clear, 1},
                                                               {&Walk::Maintain, 3},
                                                               {&Walk::SetBudget, 3},
                                                               {&Walk::Save, 1},
                                                               {&Walk::LoadSnapshot, 3},
                                                               {&Walk::Plan, (for_static + 1) / 2},
                                                               {&Walk::Prefetch, for_static},
                                                               {&Walk::SetWorkingSet, for_static}};
  steps_ = {&Walk::Put};
  for (const auto& [step, weight] : weights) {
    if (!dice_.OneIn(5)) steps_.insert(steps_.end(), weight, step);
  }
}

void Walk::TakeStep() {
  (this->*steps_[dice_.Below(steps_.size())])();
  Check();
}

void Walk::TakeStepsFromWithinACall() {
  if (depth_ == kDeepestNesting) return;
  ++depth_;
  while (dice_.OneIn(2)) {
    journal_.Note("From within that call:");
    TakeStep();
  }
  --depth_;
}

void Walk::Check() {
  journal_.Reach("step");
  // First, since the checker makes the cache free whatever it has put off.
  for (const Deletions& deletions : objects_) {
    Require(deletions.count == (deletions.item.expired() ? 1 : 0),
            "an object is deleted once, as soon as it has left and is not pinned");
  }
  model_->Check();
  for (const Pin& pin : pins_) Require(pin.value.view() == pin.bytes, "a pinned value stays as is");
  for (Ticket& ticket : tickets_) {
    Require(ticket.claim.role() == ticket.part.role, "a claim has the right role");
    Require(Same(ticket.part.value, ticket.claim.value()), "a claim has the right value");
  }
  Require(listeners_called_ == listeners_due_, "a listener is called once, when its load ends");
}

void Walk::Keep(Value value, ItemPtr item) {
  if (!value || !dice_.OneIn(3)) return;
  if (pins_.size() == kMostPins) ReleasePin();
  journal_.Note("    keeps the pin");
  std::string bytes(value.view());
  pins_.push_back({dice_.OneIn(4) ? value.Share() : std::move(value), std::move(item), bytes});
}

void Walk::ReleasePin() {
  if (pins_.empty()) return;
  const auto pin = std::next(pins_.begin(), dice_.Below(pins_.size()));
  journal_.Note("Release ", Brief(pin->item->key));
  pins_.erase(pin);
}

// Often to the very moment at which an entry expires or a stale window ends, or to just before.
void Walk::AdvanceClock() {
  Millis span = dice_.Below(1 << dice_.Below(10));
  if (const ItemPtr item = model_->Find(scenario_->Key(), model_->stale_window());
      item != nullptr && item->expiry() != kEndless) {
    const Options& options = scenario_->options;
    const Millis window = dice_.Pick<Millis>(
        {0, 0, 0, options.stale_while_revalidate.count(), options.stale_if_error.count()});
    span = std::max<Millis>(item->expiry() + window - model_->now() - dice_.Pick({0, 1}), 0);
  }
  cache_->AdvanceClock(std::chrono::milliseconds(span));
  model_->AdvanceClock(span);
  journal_.Note("AdvanceClock to ", model_->now());
}

void Walk::Maintain() {
  journal_.Note("Maintain");
  cache_->Maintain();
  model_->Settle({.evicts = true});
  for (const auto& [key, item] : model_->residents()) {
    Require(model_->IsServable(*item, model_->stale_window()), "Maintain frees every dead entry");
  }
}

void Walk::SetBudget() {
  const uint64_t least = model_->least_budget();
  const uint64_t usual = scenario_->budget;
  ChangeBudget(dice_.Pick({least - 1, least, std::max(least, usual / 2), usual, usual, 2 * usual}));
}

void Walk::ChangeBudget(uint64_t budget) {
  journal_.Note("SetBudget ", budget);
  const uint64_t before = model_->budget();
  Status status = Status::kOk;
  const bool refused =
      !Thrown<std::invalid_argument>([&] { status = cache_->SetBudget(budget); }).empty();
  Require(refused == (budget < model_->least_budget()), "exactly too small a budget is refused");
  if (refused) return journal_.Reach("budget too small");
  model_->SetBudget(budget);
  model_->Settle({.evicts = true});
  if (status == Status::kOk) return;
  Require(status == Status::kPinned && model_->MayPinsDeny(0), "only pins keep a budget up");
  const uint64_t reached = cache_->GetStats().budget;
  Require(budget < reached && reached <= before, "the budget goes as far as pins allow");
  model_->SetBudget(reached);
  journal_.Reach("budget kept up by pins");
}

}  // namespace pannier::model
