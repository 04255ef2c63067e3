#include "engine/fleet/calls.h"

#include <algorithm>
#include <array>
#include <new>
#include <string>
#include <vector>

#include "engine/ops/amend.h"
#include "engine/ops/conditions.h"
#include "engine/ops/counter.h"
#include "engine/ops/erase.h"
#include "engine/ops/get.h"
#include "engine/ops/put.h"
#include "engine/ops/scan.h"

namespace pannier {
namespace {

using Kind = Change::Kind;

// Holds the lock for one write, with the others' earlier writes applied.
class Writing : Fleet::Lock {
 public:
  explicit Writing(Fleet& fleet) : Lock(Throttled(fleet)) { fleet.BeforeWriting(); }

 private:
  static Fleet& Throttled(Fleet& fleet) {
    fleet.Throttle();
    return fleet;
  }
};

// No cache can hold anything under a longer name.
void PublishErase(Fleet& fleet, Kind kind, std::string_view name) {
  if (name.size() <= (kind == Kind::kEraseTag ? kMaxTagSize : kMaxKeySize)) {
    fleet.Publish({kind, name});
  }
}

// Whatever a put has left under the key, which may be nothing.
void PublishStored(Fleet& fleet, std::string_view key) try {
  Core& core = fleet.core;
  const Peeked stored = Peek(core, core.hasher(key));
  Entry* const entry = stored.entry;
  const Value value = entry != nullptr ? Original(*entry, stored.stored.Share()) : Value();
  if (!value) return PublishErase(fleet, Kind::kErase, key);
  std::vector<std::string> tags;
  for (const Tag* tag : entry->tags()) tags.emplace_back(tag->name());
  const Nanos deadline = entry->deadline();
  const Nanos left = deadline == kNever ? kNever : deadline - std::min(deadline, core.clock.Now());
  fleet.Publish({Kind::kPut,
                 key,
                 {.lifetime = left,
                  .format = fleet.format,
                  .cost = core.memory.layout.StatedCost(*entry),
                  .tags = tags,
                  .bytes = value.view()}});
} catch (const std::bad_alloc&) {
  PublishErase(fleet, Kind::kErase, key);
}

bool LeavesOldValue(Status status) {
  return status == Status::kConflict || status == Status::kNotANumber ||
         status == Status::kOverflow;
}

// For a call that only a server that holds values can answer for the whole fleet.
template <typename Function>
Future AskServer(Fleet& fleet, Function ask) try {
  return fleet.options.values ? ask(*fleet.server()) : Future({Status::kNotFleetWide});
} catch (const std::bad_alloc&) {
  return Future({Status::kOutOfMemory});
}

}  // namespace

bool IsJudgedByServer(Fleet& fleet, const PutOptions& options) {
  return (options.if_absent || LooksAtOldValue(options)) && fleet.server() != nullptr;
}

Status Put(Fleet& fleet, std::string_view key, std::string_view value,
           const PutOptions& options) noexcept {
  if (IsJudgedByServer(fleet, options)) return PutAsync(fleet, key, value, options).Get().status;
  const Writing writing(fleet);
  const Status status = Put(fleet.core, key, value, options);
  if (status == Status::kConflict) return status;
  if (status != Status::kOk) {
    PublishErase(fleet, Kind::kErase, key);
  } else if (options.keep_ttl || options.keep_tags) {
    PublishStored(fleet, key);
  } else {
    const EntrySpec spec = SpecFor(fleet.core, {}, value.size(), options);
    fleet.Publish({Kind::kPut,
                   key,
                   {.lifetime = spec.lifetime,
                    .format = fleet.format,
                    .cost = spec.cost,
                    .tags = spec.tags,
                    .bytes = value}});
  }
  return status;
}

// An object stays in its process. The others lose what they have under its key.
Status Put(Fleet& fleet, std::string_view key, const Object& object,
           const PutOptions& options) noexcept {
  if (IsJudgedByServer(fleet, options)) return Status::kNotFleetWide;
  const Writing writing(fleet);
  const Status status = Put(fleet.core, key, object, options);
  if (status != Status::kConflict) PublishErase(fleet, Kind::kErase, key);
  return status;
}

// Where the server judges them, several are on their way at once.
size_t PutMany(Fleet& fleet, std::span<const std::string_view> keys,
               std::span<const std::string_view> values, const PutOptions& options,
               std::span<Status> statuses) noexcept {
  std::array<std::optional<Future>, kKeysAtOnce> futures;
  const size_t count = std::min(keys.size(), values.size());
  size_t stored = 0;
  for (size_t first = 0; first < count; first += futures.size()) {
    const size_t end = std::min(first + futures.size(), count);
    for (size_t i = first; i < end; ++i) {
      futures[i - first] = PutAsync(fleet, keys[i], values[i], options);
    }
    for (size_t i = first; i < end; ++i) {
      const Status status = futures[i - first]->Get().status;
      if (i < statuses.size()) statuses[i] = status;
      stored += status == Status::kOk ? 1 : 0;
    }
  }
  return stored;
}

Status PutAndPublish(Fleet& fleet, std::string_view key,
                     const std::function<Status()>& put) noexcept {
  const Writing writing(fleet);
  const Status status = put();
  if (!LeavesOldValue(status)) PublishStored(fleet, key);
  return status;
}

bool Erase(Fleet& fleet, HashedKey key) noexcept {
  const Writing writing(fleet);
  PublishErase(fleet, Kind::kErase, key.bytes);
  return Erase(fleet.core, key);
}

size_t EraseMany(Fleet& fleet, std::span<const std::string_view> keys) noexcept {
  return std::ranges::count_if(
      keys, [&](std::string_view key) { return Erase(fleet, fleet.core.hasher(key)); });
}

void EraseTag(Fleet& fleet, std::string_view tag) noexcept {
  const Writing writing(fleet);
  PublishErase(fleet, Kind::kEraseTag, tag);
  EraseTag(fleet.core, tag);
}

size_t ErasePrefix(Fleet& fleet, std::string_view prefix) {
  const Writing writing(fleet);
  PublishErase(fleet, Kind::kErasePrefix, prefix);
  return ErasePrefix(fleet.core, prefix);
}

void Clear(Fleet& fleet) noexcept {
  const Writing writing(fleet);
  fleet.Publish({Kind::kClear});
  Clear(fleet.core);
}

Future GetFromSecondTier(Fleet& fleet, std::string_view key) noexcept {
  if (fleet.server() == nullptr || !fleet.options.values) return Future({Status::kMiss});
  return AskServer(fleet, [&](Server& server) { return server.Get(key); });
}

Future GetWithTokenFromServer(Fleet& fleet, std::string_view key) noexcept {
  return AskServer(fleet, [&](Server& server) { return server.GetWithToken(key); });
}

Future PutAsync(Fleet& fleet, std::string_view key, std::string_view value,
                const PutOptions& options) noexcept {
  if (!IsJudgedByServer(fleet, options)) return Future({Put(fleet, key, value, options)});
  return AskServer(fleet, [&](Server& server) { return server.Put(key, value, options); });
}

Future IncrementAsync(Fleet& fleet, std::string_view key, int64_t delta, const PutOptions& options,
                      std::string_view prefix) noexcept {
  if (fleet.server() != nullptr) {
    return AskServer(fleet,
                     [&](Server& server) { return server.Increment(key, delta, options, prefix); });
  }
  const Writing writing(fleet);
  const IncrementResult result = Increment(fleet.core, key, delta, options, prefix);
  if (!LeavesOldValue(result.status)) PublishStored(fleet, key);
  return Future({.status = result.status, .number = result.value});
}

Future TouchAsync(Fleet& fleet, std::string_view key, Nanos lifetime) noexcept {
  if (key.size() > kMaxKeySize) return Future({Status::kMiss});
  fleet.BeforeReading(key);
  {
    const Writing writing(fleet);
    const Status status = Touch(fleet.core, key, lifetime);
    const bool may_be_on_server = fleet.server() != nullptr && fleet.options.values;
    if (status != Status::kMiss || !may_be_on_server || lifetime == 0) {
      fleet.Publish({lifetime == 0 ? Kind::kErase : Kind::kTouch, key, {.lifetime = lifetime}});
      return Future({status});
    }
  }
  return AskServer(fleet, [&](Server& server) { return server.Touch(key, lifetime); });
}

Future SyncAsync(Fleet& fleet, std::chrono::milliseconds limit) noexcept try {
  return fleet.Sync(limit);
} catch (const std::bad_alloc&) {
  return Future({Status::kOutOfMemory});
}

}  // namespace pannier
