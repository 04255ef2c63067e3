#include "pannier/cache.h"

#include <stdexcept>
#include <utility>

#include "engine/engine.h"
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
  return GetQuickly(*engine_, key);
}

StoredValue Cache::GetStored(std::string_view key) noexcept {
  return pannier::GetStored(*engine_, key);
}

std::optional<size_t> Cache::GetInto(std::string_view key, std::span<char> buffer) noexcept {
  return CopyOut(
      engine_->options.compression == Compression::kNone ? StoredValue{Get(key)} : GetStored(key),
      buffer);
}

ValueWithToken Cache::GetWithToken(std::string_view key) {
  return pannier::GetWithToken(*engine_, key);
}

std::optional<std::chrono::milliseconds> Cache::GetTtl(std::string_view key) const noexcept {
  return pannier::GetTtl(*engine_, key);
}

size_t Cache::GetMany(std::span<const std::string_view> keys, std::span<Value> values) noexcept {
  return pannier::GetMany(*engine_, keys, values);
}

bool Cache::Contains(std::string_view key) const noexcept {
  return pannier::Contains(*engine_, key);
}

void Cache::ForEach(const std::function<bool(const EntryView&)>& visit) const {
  pannier::ForEach(*engine_, visit);
}

Claim Cache::GetOrClaim(std::string_view key, Loading loading) {
  return Loads::Begin(*engine_, key, loading == Loading::kOnThisThread);
}

Status Cache::Put(std::string_view key, std::string_view value,
                  const PutOptions& options) noexcept {
  return pannier::Put(*engine_, key, value, options);
}

size_t Cache::PutMany(std::span<const std::string_view> keys,
                      std::span<const std::string_view> values, const PutOptions& options,
                      std::span<Status> statuses) noexcept {
  return pannier::PutMany(*engine_, keys, values, options, statuses);
}

Status Cache::Touch(std::string_view key, std::chrono::milliseconds ttl) noexcept {
  return pannier::Touch(*engine_, key, ToNanos(ttl));
}

IncrementResult Cache::Increment(std::string_view key, int64_t delta, const PutOptions& options,
                                 std::string_view prefix) noexcept {
  return pannier::Increment(*engine_, key, delta, options, prefix);
}

Status Cache::PutObject(std::string_view key, const Object& object,
                        const PutOptions& options) noexcept {
  return pannier::Put(*engine_, key, object, options);
}

bool Cache::Erase(std::string_view key) noexcept {
  return pannier::Erase(*engine_, engine_->hasher(key));
}

size_t Cache::EraseMany(std::span<const std::string_view> keys) noexcept {
  return pannier::EraseMany(*engine_, keys);
}

void Cache::EraseTag(std::string_view tag) noexcept { pannier::EraseTag(*engine_, tag); }

size_t Cache::ErasePrefix(std::string_view prefix) {
  return pannier::ErasePrefix(*engine_, prefix);
}

size_t Cache::EraseIf(const std::function<bool(const EntryView&)>& predicate) {
  return pannier::EraseIf(*engine_, predicate);
}

void Cache::Clear() noexcept { pannier::Clear(*engine_); }

void Cache::Maintain() noexcept { pannier::Maintain(*engine_); }

Status Cache::SetBudget(uint64_t budget) {
  const Status status = pannier::SetBudget(*engine_, budget);
  RefitWorkingSet(*engine_);
  return status;
}

Status Cache::SetWorkingSet(const std::string& path) {
  return pannier::SetWorkingSet(*engine_, path);
}

size_t Cache::ClaimAbsentMembers(
    const std::function<Status(std::string_view, Claim&, PutOptions&)>& load) {
  return pannier::Prefetch(*engine_, load);
}

size_t Cache::Save(const std::string& path) const { return pannier::Save(*engine_, path); }

size_t Cache::Load(const std::string& path) { return pannier::Load(*engine_, path); }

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

Stats Cache::GetStats() const { return pannier::GetStats(*engine_); }

const Options& Cache::options() const noexcept { return engine_->options; }

}  // namespace pannier
