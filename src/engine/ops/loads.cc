#include "engine/ops/loads.h"

#include <algorithm>
#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>

#include "base/thread.h"
#include "engine/entry/loose_value.h"
#include "engine/ops/erase.h"
#include "engine/ops/get.h"
#include "engine/ops/insertion.h"
#include "engine/ops/load_peers.h"
#include "engine/ops/put.h"
#include "engine/shard/load_wait.h"

namespace pannier {
namespace {

using Role = Claim::Role;

// As nginx's proxy_cache_lock_age.
constexpr std::chrono::seconds kLockAgeOnceGivenUp(5);

std::chrono::milliseconds LockAgeOr(const Core& core, std::chrono::milliseconds otherwise) {
  return core.options.lock_age.count() != 0 ? core.options.lock_age : otherwise;
}

// Without a request.
Value ValueWithin(Core& core, HashedKey key, Nanos window) {
  Peeked peeked = Peek(core, key, window);
  return peeked.entry != nullptr ? Original(*peeked.entry, std::move(peeked.stored)) : Value();
}

void Require(const Claim& claim, Role role) {
  if (claim.role() != role) throw std::logic_error("the claim's role does not allow this call");
}

// Until the load has ended, or offers its turn.
bool Await(PendingLoad& load, std::chrono::steady_clock::time_point deadline) {
  // First, since after a fork the load's mutex may be held by a thread that is not there.
  if (load.needs_claim()) return true;
  if (std::chrono::steady_clock::now() >= deadline) return false;
  const LoadWait wait(load);
  return load.Await(deadline);
}

bool LiesIn(std::string_view part, std::string_view whole) {
  return std::less_equal()(whole.data(), part.data()) &&
         std::less()(part.data(), whole.data() + whole.size());
}

}  // namespace

Claim Loads::Begin(Core& core, std::string_view key, bool inline_loader) {
  const HashedKey hashed = core.hasher(key);
  bool stale = false;
  Claim claim(GetWithin(core, hashed, ToNanos(core.options.stale_while_revalidate), stale));
  claim.inline_loader_ = inline_loader;
  if (!claim.value_ || stale) Join(core, hashed, claim);
  return claim;
}

Claim Loads::BeginUnasked(Core& core, HashedKey key) {
  Claim claim{Value()};
  claim.inline_loader_ = true;
  Join(core, key, claim);
  return claim;
}

void Loads::Join(Core& core, HashedKey key, Claim& claim) {
  Shard& shard = core.ShardOf(key.hash);
  // Made ahead and dropped behind the lock, since the last hold on the engine may go with it.
  const auto fresh =
      std::make_shared<PendingLoad>(core, key, core.peers != nullptr && core.peers->WillAsk(key));
  Entry* entry = nullptr;
  Value stored;
  {
    const MutexLock lock(shard.mutex());
    // A load may have ended since this caller missed.
    entry = shard.Find(key, core.memory.layout).entry;
    if (entry == nullptr || core.freshness.Overdue(*entry) != 0) {
      const auto [place, is_new] = shard.loads().try_emplace(fresh->key().bytes, fresh.get());
      // A stale value serves while another caller loads.
      const bool is_own = place->second->HasLoaderOn(std::this_thread::get_id());
      if (!is_new && claim.value_ && (is_own || !place->second->is_past_lock_age())) return;
      if (is_own) throw Error(Status::kDeadlock);
      if (is_new) ++core.load_counts.begun;
      claim.load_ = place->second->shared_from_this();
      claim.role_ = Role::kWait;
      TakeTurn(claim);
    } else if (void* const pin = Lookup::PinByCount(*entry)) {
      stored = ValueOf(core, *entry, pin);
    }
  }
  if (claim.load_ == fresh && fresh->asked_server) core.peers->Ask(fresh);
  if (claim.load_ != nullptr) return;
  claim.value_ = stored ? Original(*entry, std::move(stored)) : Value();
  if (!claim.value_) throw std::bad_alloc();
}

void Loads::TakeTurn(Claim& claim) {
  PendingLoad& load = *claim.load_;
  if (load.ended() || !load.is_on_offer()) return;
  const Core& core = CoreOf(load);
  claim.loader_number_ =
      load.AddLoader(claim.inline_loader_ ? std::this_thread::get_id() : std::thread::id(),
                     LockAgeOr(core, kForever));
  claim.load_began_ = core.clock.Now();
  claim.role_ = Role::kLoad;
}

bool Loads::Leave(const Claim& claim) {
  PendingLoad& load = *claim.load_;
  {
    const MutexLock lock(ShardOf(load).mutex());
    if (load.RemoveLoader(claim.loader_number_)) return true;
    // The loader that is left may be one that hangs.
    if (!load.LimitLockAge(LockAgeOr(CoreOf(load), kLockAgeOnceGivenUp))) return false;
  }
  load.WakeWaiters();
  return false;
}

// A call that ends a load. None of the user's code runs until the waiters have their outcome: it
// might ask for the key, or for another whose loader is among them, and would then wait for ever.
class Loads::Ending {
 public:
  explicit Ending(Claim& claim)
      : claim_(claim), load_(claim.load_), callbacks_(CoreOf(*load_).NewCallbacks()) {
    if (LoadPeers* const peers = CoreOf(*load_).peers) peers->BeforeEnding(*load_);
  }
  Ending(const Ending&) = delete;
  Ending& operator=(const Ending&) = delete;
  ~Ending() {
    postponement_.reset();
    for (const std::function<void()>& listener : listeners_) listener();
    visit_.emplace(CoreOf(*load_).observer);
  }

  Claim& claim() { return claim_; }

  // `tags` are those of a value that was not stored.
  void End(PendingLoad::Outcome outcome, bool failed,
           std::span<const std::string> tags = {}) noexcept {
    EndOwnPart(failed);
    // By a fork, or by another of its loaders.
    if (load_->ended()) return;
    if (load_->asked_server) CoreOf(*load_).peers->OnEnded(*load_, failed);
    listeners_ = EndLoad(*load_, std::move(outcome), tags);
  }

  void EndOwnPart(bool failed) noexcept {
    claim_.load_.reset();
    claim_.role_ = Role::kDone;
    Core& core = CoreOf(*load_);
    (failed ? core.load_counts.failed : core.load_counts.completed).Add(1);
  }

 private:
  Claim& claim_;  // A listener may destroy it.
  const std::shared_ptr<PendingLoad> load_;
  std::optional<Observer::Visit> visit_;  // For when the callbacks run.
  DeferredCallbacks callbacks_;
  std::optional<DeferredCallbacks::Postponement> postponement_{callbacks_};
  PendingLoad::Listeners listeners_;
};

Status Loads::Complete(Ending& ending, EntrySpec spec, std::string_view original, bool has_cost) {
  Claim& claim = ending.claim();
  PendingLoad& load = *claim.load_;
  Core& core = CoreOf(load);
  if (!has_cost)
    spec.cost = static_cast<double>(core.clock.Now() - claim.load_began_) / kMillisecond;
  Value value;
  const Status status =
      Insertion(core, spec, {.load = &load}).Store(spec.compressed ? nullptr : &value);
  if (load.asked_server && !load.ended()) core.peers->OnLoaded(load, spec, original);
  if (!value)
    value = spec.object != nullptr ? LooseValue::Make(*spec.object) : Value::Copy(original);
  claim.value_ = value.Share();
  ending.End({.value = std::move(value), .error = nullptr}, /*failed=*/false,
             status == Status::kOk ? std::span<const std::string>() : spec.tags);
  return status;
}

Claim::Claim(Claim&& other) noexcept
    : role_(std::exchange(other.role_, Role::kDone)),
      inline_loader_(other.inline_loader_),
      loader_number_(other.loader_number_),
      load_began_(other.load_began_),
      value_(std::move(other.value_)),
      load_(std::move(other.load_)) {}

Claim& Claim::operator=(Claim&& other) noexcept {
  Claim taken(std::move(other));
  std::swap(role_, taken.role_);
  std::swap(inline_loader_, taken.inline_loader_);
  std::swap(loader_number_, taken.loader_number_);
  std::swap(load_began_, taken.load_began_);
  std::swap(value_, taken.value_);
  std::swap(load_, taken.load_);
  return *this;
}

Status Claim::Complete(std::optional<std::string_view> value, const PutOptions& options) {
  Require(*this, Role::kLoad);
  Loads::Ending ending(*this);
  // A stale value's pin would keep its room from the new one, but that may be made of its bytes.
  if (!value || !LiesIn(*value, value_.view())) value_.Reset();
  Core& core = CoreOf(*load_);
  if (!value) {
    Erase(core, load_->key(), {.load = load_.get()});
    ending.End({}, /*failed=*/false, options.tags);
    return Status::kOk;
  }
  EntrySpec spec = SpecFor(core, load_->key(), value->size(), options);
  const Compressed compressed = SetValue(core, *value, options, spec);
  return Loads::Complete(ending, spec, *value, options.cost.has_value());
}

Status Claim::Complete(const Object& object, const PutOptions& options) {
  if (role_ != Role::kLoad) Delete(object);
  Require(*this, Role::kLoad);
  Loads::Ending ending(*this);
  value_.Reset();
  EntrySpec spec = SpecFor(CoreOf(*load_), load_->key(), object.size, options);
  spec.object = &object;
  return Loads::Complete(ending, spec, {}, options.cost.has_value());
}

void Claim::Fail(std::exception_ptr error) {
  Require(*this, Role::kLoad);
  Loads::Ending ending(*this);
  Core& core = CoreOf(*load_);
  const Nanos window = ToNanos(core.options.stale_if_error);
  if (error == nullptr) error = std::make_exception_ptr(Error(Status::kLoadFailed));
  const bool fails_all = Loads::Leave(*this);
  // First, or a caller could join after the stale value's tag was erased, and still get it.
  if (fails_all) Withdraw(*load_);
  value_ = window != 0 ? ValueWithin(core, load_->key(), window) : Value();
  if (load_->ended() && !load_->outcome().spoiled && load_->outcome().value) {
    value_ = load_->outcome().value.Share();
  }
  if (!fails_all) return ending.EndOwnPart(/*failed=*/true);
  ending.End({value_.Share(), value_ ? nullptr : std::move(error)}, /*failed=*/true);
}

void Claim::Cancel() noexcept {
  if (role_ != Role::kLoad) return;
  std::exception_ptr error;
  try {
    throw Error(Status::kLoadCancelled);
  } catch (const std::exception&) {
    error = std::current_exception();
  }
  Fail(std::move(error));
}

bool Claim::Wait(std::chrono::milliseconds limit) {
  Require(*this, Role::kWait);
  const auto deadline = std::chrono::steady_clock::now() + BoundedWait(limit);
  while (role_ == Role::kWait) {
    if (!Await(*load_, deadline)) return false;
    if (!load_->ended()) {
      const MutexLock lock(ShardOf(*load_).mutex());
      Loads::TakeTurn(*this);
      continue;
    }
    const std::shared_ptr<PendingLoad> load = std::move(load_);
    role_ = Role::kDone;
    value_.Reset();
    if (load->outcome().spoiled) {
      Loads::Join(CoreOf(*load), load->key(), *this);
    } else if (load->outcome().error != nullptr) {
      std::rethrow_exception(load->outcome().error);
    } else {
      value_ = load->outcome().value.Share();
    }
  }
  return true;
}

bool Claim::WaitForLoader(std::chrono::milliseconds limit) {
  Require(*this, Role::kWait);
  if (!load_->ended()) load_->AwaitServer();
  if (!value_ || load_->phase.load() != PendingLoad::Phase::kElsewhere) return Wait(limit);
  // A stale value serves while another process loads.
  load_.reset();
  role_ = Role::kDone;
  return true;
}

void Claim::WhenReady(std::function<void()> ready) {
  Require(*this, Role::kWait);
  {
    const MutexLock lock(ShardOf(*load_).mutex());
    if (!load_->needs_claim()) return load_->listeners.push_back(std::move(ready));
  }
  ready();
}

void Claim::LimitLockAge(std::chrono::milliseconds age) noexcept {
  if (load_ == nullptr) return;
  {
    const MutexLock lock(ShardOf(*load_).mutex());
    if (!load_->LimitLockAge(age)) return;
  }
  load_->WakeWaiters();
}

Value Claim::GiveUp() {
  if (load_ == nullptr) return {};
  Core& core = CoreOf(*load_);
  LimitLockAge(LockAgeOr(core, kLockAgeOnceGivenUp));
  const Nanos window = ToNanos(core.options.stale_if_timeout);
  if (window == 0) return {};
  if (core.peers != nullptr) core.peers->BeforeEnding(*load_);
  return ValueWithin(core, load_->key(), window);
}

}  // namespace pannier
