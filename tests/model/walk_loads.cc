// The steps that claim and load. A Part goes through the states that its Claim should.

#include <exception>
#include <iterator>
#include <stdexcept>
#include <utility>

#include "model/walk.h"

namespace pannier::model {
namespace {

using Role = Claim::Role;

constexpr size_t kMostClaims = 10;
constexpr std::chrono::milliseconds kAtOnce{0};
constexpr const char* kLoadersError = "the origin is down";

}  // namespace

// For a caller who has no fresh value. Returns false where it would wait for itself.
bool Walk::Join(const std::string& key, Part& part) {
  const std::shared_ptr<Load> load = model_->LoadOf(key);
  part.role = Role::kDone;
  if (load == nullptr) {
    journal_.ReachIf(part.value != nullptr, "revalidating");
    part.role = Role::kLoad;
    part.load = model_->BeginLoad(key, part.on_this_thread);
  } else if (part.value != nullptr) {
    journal_.Reach("stale while another loads");
  } else if (load->on_this_thread) {
    journal_.Reach(Describe(Status::kDeadlock));
    return false;
  } else {
    part.role = Role::kWait;
    part.load = load;
  }
  return true;
}

// Returns what Join does.
bool Walk::Ask(const std::string& key, Part& part) {
  part.value = Served(model_->Request(key, scenario_->options.stale_while_revalidate.count()));
  return model_->Find(key) != nullptr || Join(key, part);
}

// Gives the item the cost that a load has by default.
ItemPtr Walk::Loaded(const Part& part, ItemPtr item, const PutOptions& choices) {
  if (!choices.cost) item->cost = static_cast<double>(model_->now() - part.load->start);
  return item;
}

void Walk::Completed(Part& part, const ItemPtr& item, std::optional<Status> returned) {
  Load& load = *part.load;
  const Status status = model_->Judge({.item = item, .load = &load}, returned);
  journal_.Reach(status == Status::kOk         ? "load stored"
                 : status == Status::kConflict ? "load lost"
                                               : "load refused");
  load.spoiled = item->HasAnyOf(load.erased_tags);
  load.value = Served(item);
  End(part, /*failed=*/false);
}

void Walk::FoundNothing(Part& part, const PutOptions& choices) {
  Load& load = *part.load;
  const bool counts = model_->LoadOf(load.key) == part.load;
  SettleErasure([&](const Item& item) { return counts && item.key == load.key; });
  journal_.Reach("load found nothing");
  load.spoiled = Item{.key = load.key, .tags = choices.tags}.HasAnyOf(load.erased_tags);
  End(part, /*failed=*/false);
}

void Walk::Failed(Part& part, const std::string& error) {
  Load& load = *part.load;
  const Millis window = scenario_->options.stale_if_error.count();
  if (window != 0) load.value = Served(model_->Find(load.key, window));
  if (load.value == nullptr) load.error = error;
  journal_.Reach(load.value != nullptr ? "stale after a failure" : "load failed");
  End(part, /*failed=*/true);
}

void Walk::End(Part& part, bool failed) {
  const std::shared_ptr<Load> load = std::move(part.load);
  model_->EndLoad(*load, failed);
  listeners_due_ += load->listeners;
  journal_.ReachIf(load->listeners != 0, "listener called");
  part.role = Role::kDone;
  part.value = load->value;
}

void Walk::GetOrClaim() {
  if (tickets_.size() >= kMostClaims) return AdvanceClaim();
  std::string key = scenario_->Key();
  if (!tickets_.empty() && tickets_.back().part.load != nullptr && dice_.OneIn(2)) {
    key = tickets_.back().part.load->key;
  }
  Part part = {.on_this_thread = dice_.OneIn(8)};
  journal_.Note("GetOrClaim ", Brief(key), part.on_this_thread ? " on this thread" : "");
  const bool may_ask = Ask(key, part);
  const std::string error = Thrown<Error>([&] {
    const Loading loading = part.on_this_thread ? Loading::kOnThisThread : Loading::kAnywhere;
    tickets_.push_back({cache_->GetOrClaim(key, loading), part});
  });
  Require(error == (may_ask ? "" : Describe(Status::kDeadlock)), "only a deadlock is an error");
  model_->Settle();
}

void Walk::GetOrLoad() {
  const std::string key = scenario_->Key();
  journal_.Note("GetOrLoad ", Brief(key));
  Part part = {.on_this_thread = true};
  std::string due_error = Ask(key, part) ? "" : Describe(Status::kDeadlock);
  if (part.role == Role::kWait) journal_.Reach(due_error = Describe(Status::kTimedOut));

  int calls = 0;
  bool fails = false;
  ItemPtr item;
  PutOptions choices;
  std::exception_ptr mismatch;  // The cache would take it for the loader's failure.
  const auto loader = [&](PutOptions& options) -> std::optional<std::string_view> {
    ++calls;
    try {
      Require(part.role == Role::kLoad, "a loader runs only where its value is needed");
      model_->Settle();
      TakeStepsFromWithinACall();
    } catch (...) {
      mismatch = std::current_exception();
      return std::nullopt;
    }
    journal_.Note("The loader of ", Brief(key), " ends");
    fails = dice_.OneIn(4);
    if (fails) throw std::runtime_error(kLoadersError);
    options = choices = scenario_->Choices();
    if (dice_.OneIn(8)) return std::nullopt;
    item = Loaded(part, NewValue(key, scenario_->Bytes(scenario_->Size()), choices), choices);
    return item->bytes;
  };
  Value value;
  const std::string error =
      Thrown<std::runtime_error>([&] { value = cache_->GetOrLoad(key, loader, kAtOnce); });
  if (mismatch != nullptr) std::rethrow_exception(mismatch);

  Require(calls == (part.role == Role::kLoad ? 1 : 0), "a missing value is loaded once");
  if (calls == 0) {
    model_->Settle();
  } else if (fails) {
    Failed(part, kLoadersError);
    if (part.value == nullptr) due_error = kLoadersError;
  } else {
    part.value = nullptr;
    item != nullptr ? Completed(part, item, std::nullopt) : FoundNothing(part, choices);
  }
  Require(error == due_error && Same(part.value, value), "GetOrLoad gives its load's outcome");
  Keep(std::move(value), part.value);
}

void Walk::AdvanceClaim() {
  if (tickets_.empty()) return;
  const auto ticket = std::next(tickets_.begin(), dice_.Below(tickets_.size()));
  auto& [claim, part] = *ticket;
  if (dice_.OneIn(20)) return MisuseClaim(claim, part);
  if (part.role == Role::kDone || dice_.OneIn(10)) return DropClaim(ticket);
  if (part.role == Role::kWait) return Wait(claim, part);
  if (!dice_.OneIn(5)) {
    Complete(claim, part, scenario_->Choices());
    return;
  }
  journal_.Note("Fail ", Brief(part.load->key));
  const bool says_why = dice_.OneIn(2);
  claim.Fail(says_why ? std::make_exception_ptr(std::runtime_error(kLoadersError)) : nullptr);
  Failed(part, says_why ? kLoadersError : Describe(Status::kLoadFailed));
}

void Walk::DropClaim(std::list<Ticket>::iterator ticket) {
  Part part = ticket->part;
  journal_.Note("Drop a claim", part.load != nullptr ? " on " + Brief(part.load->key) : "");
  Keep(ticket->claim.value().Share(), part.value);
  tickets_.erase(ticket);
  if (part.role == Role::kLoad) Failed(part, Describe(Status::kLoadCancelled));
}

Status Walk::Complete(Claim& claim, Part& part, const PutOptions& choices) {
  const std::string key = part.load->key;
  journal_.Note("Complete ", Brief(key));
  if (dice_.OneIn(8)) {
    Require(claim.Complete(std::nullopt, choices) == Status::kOk, "a load may find nothing");
    FoundNothing(part, choices);
    return Status::kOk;
  }
  ItemPtr item;
  Status status = Status::kOk;
  if (part.value != nullptr && part.value->object == nullptr && dice_.OneIn(2)) {
    journal_.Reach("stale value renewed");
    item = NewValue(key, part.value->bytes, choices);
    status = claim.Complete(claim.value().view(), choices);
  } else if (Object object; dice_.OneIn(4)) {
    part.value = nullptr;
    item = NewObject(key, choices, object);
    status = claim.Complete(object, choices);
  } else {
    part.value = nullptr;
    item = NewValue(key, scenario_->Bytes(scenario_->Size()), choices);
    status = claim.Complete(item->bytes, choices);
  }
  Completed(part, Loaded(part, item, choices), status);
  return status;
}

void Walk::Wait(Claim& claim, Part& part) {
  const std::shared_ptr<Load> load = part.load;
  if (dice_.OneIn(3)) {
    journal_.Note("WhenReady ", Brief(load->key));
    claim.WhenReady([this] { ++listeners_called_; });
    ++(load->ended ? listeners_due_ : load->listeners);
    return;
  }
  journal_.Note("Wait ", Brief(load->key));
  std::string due_error;
  if (load->ended) {
    part = {.on_this_thread = part.on_this_thread};
    part.value = load->spoiled ? Served(model_->Find(load->key)) : load->value;
    due_error = load->error;
    if (load->spoiled && part.value == nullptr && !Join(load->key, part)) {
      due_error = Describe(Status::kDeadlock);
    }
    journal_.ReachIf(part.role == Role::kLoad, "waiter's turn to load");
    journal_.ReachIf(part.value != nullptr, "waiter served");
    journal_.ReachIf(!due_error.empty(), "waiter told: " + due_error);
  }
  bool ended = true;
  const std::string error = Thrown<std::runtime_error>([&] { ended = claim.Wait(kAtOnce); });
  Require(error == due_error && ended == (part.role != Role::kWait), "a waiter gets the outcome");
}

void Walk::MisuseClaim(Claim& claim, Part& part) {
  journal_.Note("Misuse a claim");
  const std::string error = Thrown<std::logic_error>([&] {
    if (part.role == Role::kLoad) {
      claim.Wait(kAtOnce);
    } else {
      Object object;
      NewObject("", {}, object);
      claim.Complete(object);
    }
  });
  Require(!error.empty(), "a call that a claim's role does not allow is refused");
}

}  // namespace pannier::model
