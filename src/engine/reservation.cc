#include <memory>
#include <new>
#include <string>
#include <utility>

#include "engine/engine.h"
#include "engine/entry/loose_value.h"
#include "engine/fleet/calls.h"
#include "engine/ops/conditions.h"
#include "engine/ops/inheritance.h"
#include "engine/ops/insertion.h"
#include "engine/ops/put.h"
#include "pannier/cache.h"

namespace pannier {

struct Reservation::State {
  State(Engine& owner, std::string_view key_bytes, uint64_t size, const PutOptions& put_options)
      : engine(owner),
        key(key_bytes),
        expected(put_options.if_value.value_or("")),
        options(put_options),
        spec(SpecFor(engine, engine.hasher(key), size, options)) {
    // An empty one may be the address of an object.
    if (!expected.empty()) options.if_value = expected;
    engine.Hold();
  }
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  ~State() {
    room.Reset();
    engine.DropHold();
  }

  // A server decides such a put when it is committed, so its room is outside the cache.
  bool is_for_server() const {
    return engine.fleet != nullptr && IsJudgedByServer(*engine.fleet, options);
  }

  Status Reserve() {
    if (is_for_server()) {
      std::span<char> bytes;
      if (spec.size > engine.memory.budget.total()) return Status::kValueTooLarge;
      room = LooseValue::Make(spec.size, bytes);
      return Status::kOk;
    }
    if (engine.fleet != nullptr) engine.fleet->BeforeReading(key);
    const EntrySpec own = spec;
    const Status status =
        StoreIf(engine, own.key, options, [&](const Peeked& old, Condition condition) {
          spec = inheritance.Apply(engine, own, old.entry);
          return Insertion(engine, spec, condition).Reserve(room);
        });
    const bool has_erased = status != Status::kOk && status != Status::kConflict;
    if (has_erased && engine.fleet != nullptr) Erase(*engine.fleet, own.key);
    return status;
  }

  Status Commit() {
    const Observer::Visit visit(engine.observer);
    if (is_for_server()) {
      return engine.closed ? Status::kConflict : Put(*engine.fleet, key, room.view(), options);
    }
    const auto commit = [this] {
      return StoreIf(engine, spec.key, options, [&](const Peeked& /*old*/, Condition condition) {
        return Insertion(engine, spec, condition).Commit(room);
      });
    };
    return engine.fleet != nullptr ? PutAndPublish(*engine.fleet, key, commit) : commit();
  }

  Engine& engine;
  // The caller's own may be gone by the time of the commit.
  const std::string key;
  const std::string expected;
  PutOptions options;
  Inheritance inheritance{options.keep_ttl, options.keep_tags};
  EntrySpec spec;
  Value room;
};

Reservation Cache::Reserve(std::string_view key, uint64_t size, const PutOptions& options) noexcept
    try {
  auto state = std::make_unique<Reservation::State>(*engine_, key, size, options);
  const Status status = state->Reserve();
  return status == Status::kOk ? Reservation(std::move(state)) : Reservation(status);
} catch (const std::bad_alloc&) {
  if (!HasCondition(options)) Erase(key);
  return Reservation(Status::kOutOfMemory);
}

Reservation::Reservation() noexcept = default;
Reservation::Reservation(Status refusal) noexcept : status_(refusal) {}
Reservation::Reservation(std::unique_ptr<State> state) noexcept : state_(std::move(state)) {}
Reservation::Reservation(Reservation&& other) noexcept = default;
Reservation& Reservation::operator=(Reservation&& other) noexcept = default;
Reservation::~Reservation() = default;

std::span<char> Reservation::bytes() noexcept {
  if (state_ == nullptr) return {};
  return {const_cast<char*>(state_->room.data()), state_->room.size()};
}

Status Reservation::Commit() noexcept {
  const std::unique_ptr<State> state = std::move(state_);
  if (state == nullptr) return status_ == Status::kOk ? Status::kConflict : status_;
  return status_ = state->Commit();
}

}  // namespace pannier
