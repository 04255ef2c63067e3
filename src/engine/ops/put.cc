#include "engine/ops/put.h"

#include <memory>
#include <new>
#include <optional>
#include <string>
#include <utility>

#include "engine/entry/loose_value.h"
#include "engine/ops/get.h"
#include "engine/ops/insertion.h"
#include "engine/support/settings.h"
#include "pannier/cache.h"

namespace pannier {
namespace {

template <typename Function>
[[gnu::noinline]] Status StoreIfValue(Engine& engine, HashedKey key, const PutOptions& options,
                                      Function store) {
  if (options.if_absent) return Status::kConflict;
  // The bytes are compared outside the lock, and inside it only the entry's address. The pin keeps
  // that address from passing to another entry meanwhile.
  for (;;) {
    const Peeked current = Peek(engine, key);
    if (current.entry == nullptr || current.entry->has(Entry::kObject)) return Status::kConflict;
    const Value value = Original(*current.entry, current.stored.Share());
    if (!value || value.view() != *options.if_value || engine.closed()) return Status::kConflict;
    const Status status = store(Condition{.entry = current.entry});
    if (status != Status::kConflict) return status;
  }
}

// Calls store(condition) under the conditions of `options`.
template <typename Function>
Status StoreIf(Engine& engine, const HashedKey& key, const PutOptions& options, Function store) {
  if (options.if_value) [[unlikely]] {
    return StoreIfValue(engine, key, options, store);
  }
  return store(Condition{.absent = options.if_absent});
}

Status StoreSpec(Engine& engine, const EntrySpec& spec, const PutOptions& options) {
  return StoreIf(engine, spec.key, options, [&](const Condition& condition) {
    return Insertion::Store(engine, spec, condition);
  });
}

}  // namespace

EntrySpec SpecFor(Engine& engine, HashedKey key, uint64_t size, const PutOptions& options) {
  const std::chrono::milliseconds usual = engine.options().ttl;
  return {.key = key,
          .size = size,
          .cost = options.cost.value_or(1),
          .lifetime = ToNanos(options.ttl.value_or(usual.count() != 0 ? usual : kForever)),
          .tags = options.tags};
}

Compressed SetValue(Engine& engine, std::string_view value, const PutOptions& options,
                    EntrySpec& spec) {
  spec.bytes = value;
  if (engine.options().compression == Compression::kNone) return {};
  const std::optional<bool> hint =
      options.compress ? options.compress : Compresses(options.content_type);
  if (hint == false || value.size() > LargestValue(engine.options())) return {};
  const std::optional<Effort> effort = EffortFor(engine, spec.key, value.size());
  if (!effort) return {};
  Compressed compressed = Compressed::From(value, *effort, hint.has_value());
  spec.compressed = static_cast<bool>(compressed);
  if (compressed) spec.bytes = compressed.bytes();
  return compressed;
}

Status Put(Engine& engine, std::string_view key, std::string_view value,
           const PutOptions& options) noexcept {
  const HashedKey hashed = engine.hasher()(key);
  if (ThreadState* const thread = engine.memory().threads.Own()) {
    engine.ShardOf(hashed.hash).PrefetchForStore(hashed.hash, *thread);
  }
  EntrySpec spec = SpecFor(engine, hashed, value.size(), options);
  const Compressed compressed = SetValue(engine, value, options, spec);
  return StoreSpec(engine, spec, options);
}

Status Put(Engine& engine, std::string_view key, const Object& object,
           const PutOptions& options) noexcept {
  EntrySpec spec = SpecFor(engine, engine.hasher()(key), object.size, options);
  spec.object = &object;
  const Status status = StoreSpec(engine, spec, options);
  if (status != Status::kOk) Delete(object);
  return status;
}

bool Erase(Engine& engine, HashedKey key, Condition condition) noexcept {
  // Also where this cache lacks the key, since another cache might hold it. And first, since a hook
  // may put it back.
  if (!condition.any()) engine.recorder().Erase(key);
  const bool erased = engine.Write([&](WriteContext& writer) {
    return engine.ShardOf(key.hash).Erase({key, condition, engine.Now(writer)}, writer);
  });
  if (erased && condition.any()) engine.recorder().Erase(key);
  return erased;
}

struct Reservation::State {
  State(Engine& owner, std::string_view key_bytes, uint64_t size, const PutOptions& put_options)
      : engine(owner),
        key(key_bytes),
        expected(put_options.if_value.value_or("")),
        options(put_options),
        spec(SpecFor(engine, engine.hasher()(key), size, options)) {
    if (options.if_value) options.if_value = expected;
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
  const EntrySpec spec;
  Value room;
};

Reservation Cache::Reserve(std::string_view key, uint64_t size, const PutOptions& options) noexcept
    try {
  Engine& engine = *engine_;
  auto state = std::make_unique<Reservation::State>(engine, key, size, options);
  const Status status = StoreIf(engine, state->spec.key, options, [&](Condition condition) {
    return Insertion(engine, state->spec, condition).Reserve(state->room);
  });
  return status == Status::kOk ? Reservation(std::move(state)) : Reservation(status);
} catch (const std::bad_alloc&) {
  if (!options.if_absent && !options.if_value) Erase(key);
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
  const Observer::Visit visit(state->engine.observer());
  return status_ =
             StoreIf(state->engine, state->spec.key, state->options, [&](Condition condition) {
               return Insertion(state->engine, state->spec, condition).Commit(state->room);
             });
}

}  // namespace pannier
