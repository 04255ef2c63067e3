#include <memory>
#include <new>
#include <string>
#include <utility>

#include "engine/engine.h"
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
  Engine& engine = *engine_;
  auto state = std::make_unique<Reservation::State>(engine, key, size, options);
  const EntrySpec own = state->spec;
  const Status status =
      StoreIf(engine, own.key, options, [&](const Peeked& old, Condition condition) {
        state->spec = state->inheritance.Apply(engine, own, old.entry);
        return Insertion(engine, state->spec, condition).Reserve(state->room);
      });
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
  const Observer::Visit visit(state->engine.observer);
  return status_ =
             StoreIf(state->engine, state->spec.key, state->options,
                     [&](const Peeked& /*old*/, Condition condition) {
                       return Insertion(state->engine, state->spec, condition).Commit(state->room);
                     });
}

}  // namespace pannier
