#include "pannier/cache.h"

#include <new>
#include <optional>
#include <stdexcept>
#include <utility>

#include "engine/engine.h"
#include "engine/entry/loose_value.h"
#include "engine/fleet/calls.h"
#include "engine/ops/amend.h"
#include "engine/ops/batch.h"
#include "engine/ops/counter.h"
#include "engine/ops/erase.h"
#include "engine/ops/get.h"
#include "engine/ops/hit.h"
#include "engine/ops/loads.h"
#include "engine/ops/put.h"
#include "engine/ops/scan.h"
#include "engine/ops/stats.h"
#include "engine/ops/upkeep.h"
#include "engine/ops/warm_restart.h"
#include "engine/ops/working_set.h"

namespace pannier {
namespace {

// The engine, with nothing under the key, or under any key, that its fleet has done away with.
[[gnu::always_inline]] inline Core& ToRead(Engine& engine, std::optional<std::string_view> key) {
  if (engine.fleet != nullptr) engine.fleet->BeforeReading(key);
  return engine;
}

// Calls write(fleet), or write(core) for a cache that has none.
template <typename Function>
[[gnu::always_inline]] inline auto Writing(Engine& engine, Function write) {
  return engine.fleet != nullptr ? write(*engine.fleet) : write(static_cast<Core&>(engine));
}

void RefuseInFleet(const Engine& engine, const char* reason) {
  if (engine.fleet == nullptr) return;
  throw Error(Status::kNotFleetWide, std::string("the call cannot be made fleet-wide: ") + reason);
}

}  // namespace

Cache::Cache(const Options& options, Hook hook) : Cache(Engine::Open(options, std::move(hook))) {}

Cache::Cache(std::string_view settings, Hook hook)
    : Cache(Options::Parse(settings), std::move(hook)) {}

Cache::Cache(Cache&& other) noexcept : engine_(std::exchange(other.engine_, nullptr)) {}

Cache& Cache::operator=(Cache&& other) noexcept {
  Cache taken(std::move(other));
  std::swap(engine_, taken.engine_);
  return *this;
}

Cache::~Cache() {
  if (engine_ != nullptr) engine_->Close();
}

// One function, with all that a plain hit runs.
[[gnu::flatten]] Value Cache::Get(std::string_view key) noexcept {
  return GetQuickly(ToRead(*engine_, key), key);
}

StoredValue Cache::GetStored(std::string_view key) noexcept {
  return pannier::GetStored(ToRead(*engine_, key), key);
}

std::optional<size_t> Cache::GetInto(std::string_view key, std::span<char> buffer) noexcept {
  return CopyOut(
      engine_->options.compression == Compression::kNone ? StoredValue{Get(key)} : GetStored(key),
      buffer);
}

ValueWithToken Cache::GetWithToken(std::string_view key) {
  if (!has_server()) return pannier::GetWithToken(ToRead(*engine_, key), key);
  Future::Result result = std::move(GetWithTokenAsync(key).Get());
  if (result.status == Status::kOutOfMemory) throw std::bad_alloc();
  if (result.status != Status::kOk && result.status != Status::kMiss) throw Error(result.status);
  return {std::move(result.value), static_cast<uint64_t>(result.number)};
}

std::optional<std::chrono::milliseconds> Cache::GetTtl(std::string_view key) const noexcept {
  return pannier::GetTtl(ToRead(*engine_, key), key);
}

size_t Cache::GetMany(std::span<const std::string_view> keys, std::span<Value> values) noexcept {
  if (engine_->fleet != nullptr) {
    for (const std::string_view key : keys) engine_->fleet->BeforeReading(key);
  }
  return pannier::GetMany(*engine_, keys, values);
}

bool Cache::Contains(std::string_view key) const noexcept {
  return pannier::Contains(ToRead(*engine_, key), key);
}

void Cache::ForEach(const std::function<bool(const EntryView&)>& visit) const {
  pannier::ForEach(ToRead(*engine_, std::nullopt), visit);
}

Claim Cache::GetOrClaim(std::string_view key, Loading loading) {
  return Loads::Begin(ToRead(*engine_, key), key, loading == Loading::kOnThisThread);
}

Status Cache::Put(std::string_view key, std::string_view value,
                  const PutOptions& options) noexcept {
  return Writing(*engine_, [&](auto& to) { return pannier::Put(to, key, value, options); });
}

size_t Cache::PutMany(std::span<const std::string_view> keys,
                      std::span<const std::string_view> values, const PutOptions& options,
                      std::span<Status> statuses) noexcept {
  return Writing(*engine_,
                 [&](auto& to) { return pannier::PutMany(to, keys, values, options, statuses); });
}

Status Cache::Touch(std::string_view key, std::chrono::milliseconds ttl) noexcept {
  if (engine_->fleet != nullptr)
    return pannier::TouchAsync(*engine_->fleet, key, ToNanos(ttl)).Get().status;
  return pannier::Touch(*engine_, key, ToNanos(ttl));
}

IncrementResult Cache::Increment(std::string_view key, int64_t delta, const PutOptions& options,
                                 std::string_view prefix) noexcept {
  Future future = IncrementAsync(key, delta, options, prefix);
  return {future.Get().status, future.Get().number};
}

Status Cache::PutObject(std::string_view key, const Object& object,
                        const PutOptions& options) noexcept {
  const Status status =
      Writing(*engine_, [&](auto& to) { return pannier::Put(to, key, object, options); });
  if (status != Status::kOk) Delete(object);
  return status;
}

bool Cache::Erase(std::string_view key) noexcept {
  return Writing(*engine_, [&](auto& to) { return pannier::Erase(to, engine_->hasher(key)); });
}

size_t Cache::EraseMany(std::span<const std::string_view> keys) noexcept {
  return Writing(*engine_, [&](auto& to) { return pannier::EraseMany(to, keys); });
}

void Cache::EraseTag(std::string_view tag) noexcept {
  Writing(*engine_, [&](auto& to) { pannier::EraseTag(to, tag); });
}

size_t Cache::ErasePrefix(std::string_view prefix) {
  return Writing(*engine_, [&](auto& to) { return pannier::ErasePrefix(to, prefix); });
}

size_t Cache::EraseIf(const std::function<bool(const EntryView&)>& predicate) {
  RefuseInFleet(*engine_, "other processes cannot run a predicate; erase a tag or a prefix");
  return pannier::EraseIf(*engine_, predicate);
}

void Cache::Clear() noexcept {
  Writing(*engine_, [](auto& to) { pannier::Clear(to); });
}

Value Cache::GetThrough(std::string_view key) noexcept {
  Value value = Get(key);
  if (value || value.out_of_memory() || engine_->fleet == nullptr) return value;
  return std::move(GetFromSecondTier(*engine_->fleet, key).Get().value);
}

Status Cache::Sync(std::chrono::milliseconds limit) noexcept {
  return SyncAsync(limit).Get().status;
}

Future Cache::GetThroughAsync(std::string_view key) noexcept {
  Value value = Get(key);
  if (value) return Future({Status::kOk, std::move(value)});
  if (value.out_of_memory()) return Future({Status::kOutOfMemory});
  return engine_->fleet != nullptr ? GetFromSecondTier(*engine_->fleet, key)
                                   : Future({Status::kMiss});
}

Future Cache::GetWithTokenAsync(std::string_view key) noexcept try {
  if (has_server()) {
    GetStored(key);
    return GetWithTokenFromServer(*engine_->fleet, key);
  }
  ValueWithToken got = pannier::GetWithToken(ToRead(*engine_, key), key);
  const Status status = got.value ? Status::kOk : Status::kMiss;
  return Future({status, std::move(got.value), static_cast<int64_t>(got.token)});
} catch (const Error& error) {
  return Future({error.status()});
} catch (const std::bad_alloc&) {
  return Future({Status::kOutOfMemory});
}

Future Cache::PutAsync(std::string_view key, std::string_view value,
                       const PutOptions& options) noexcept {
  if (engine_->fleet != nullptr) return pannier::PutAsync(*engine_->fleet, key, value, options);
  return Future({Put(key, value, options)});
}

Future Cache::IncrementAsync(std::string_view key, int64_t delta, const PutOptions& options,
                             std::string_view prefix) noexcept {
  // A write alone would tell the policy nothing, and a counter may never be read in any other way.
  GetStored(key);
  if (Fleet* const fleet = engine_->fleet.get()) {
    return pannier::IncrementAsync(*fleet, key, delta, options, prefix);
  }
  const IncrementResult result = pannier::Increment(*engine_, key, delta, options, prefix);
  return Future({.status = result.status, .number = result.value});
}

Future Cache::TouchAsync(std::string_view key, std::chrono::milliseconds ttl) noexcept {
  if (engine_->fleet != nullptr) return pannier::TouchAsync(*engine_->fleet, key, ToNanos(ttl));
  return Future({Touch(key, ttl)});
}

Future Cache::SyncAsync(std::chrono::milliseconds limit) noexcept {
  return engine_->fleet != nullptr ? pannier::SyncAsync(*engine_->fleet, limit)
                                   : Future({Status::kOk});
}

bool Cache::has_server() const noexcept {
  return engine_->fleet != nullptr && engine_->fleet->server() != nullptr;
}

void Cache::Maintain() noexcept { pannier::Maintain(*engine_); }

Status Cache::SetBudget(uint64_t budget) {
  const Status status = pannier::SetBudget(*engine_, budget);
  RefitWorkingSet(*engine_);
  return status;
}

Status Cache::SetWorkingSet(const std::string& path) {
  RefuseInFleet(*engine_, "a snapshot may hold values that the fleet has erased");
  return pannier::SetWorkingSet(*engine_, path);
}

size_t Cache::ClaimAbsentMembers(
    const std::function<Status(std::string_view, Claim&, PutOptions&)>& load) {
  return pannier::Prefetch(*engine_, load);
}

size_t Cache::Save(const std::string& path) const {
  return pannier::Save(ToRead(*engine_, std::nullopt), path);
}

size_t Cache::Load(const std::string& path) {
  RefuseInFleet(*engine_, "a snapshot may hold values that the fleet has erased");
  return pannier::Load(*engine_, path);
}

void Cache::AdvanceClock(std::chrono::nanoseconds time) {
  if (!engine_->clock.manual()) throw std::invalid_argument("the cache needs clock=manual");
  if (time.count() < 0) throw std::invalid_argument("the clock cannot go back");
  engine_->clock.Advance(time.count());
  engine_->observer.recorder().NoteClockMoved();
}

void Cache::StartTrace(const TraceOptions& options) { engine_->StartTrace(options); }

void Cache::StopTrace() {
  if (const std::exception_ptr failure = engine_->observer.recorder().Stop())
    std::rethrow_exception(failure);
}

Stats Cache::GetStats() const {
  // First, since a ring catches up.
  FleetStats fleet = engine_->fleet != nullptr ? engine_->fleet->GetStats() : FleetStats();
  Stats stats = pannier::GetStats(*engine_);
  stats.fleet = std::move(fleet);
  return stats;
}

const Options& Cache::options() const noexcept { return engine_->options; }

}  // namespace pannier
