#include "engine/fleet/apply.h"

#include <algorithm>
#include <new>

#include "engine/ops/amend.h"
#include "engine/ops/erase.h"
#include "engine/ops/get.h"
#include "engine/ops/put.h"
#include "engine/ops/scan.h"

namespace pannier {
namespace {

// A manual clock does not move with the time that a change spent on its way.
Nanos Remaining(const Core& core, Nanos lifetime, Nanos age) {
  return lifetime == kNever || core.clock.manual() ? lifetime : lifetime - std::min(lifetime, age);
}

}  // namespace

Holding HoldingOf(Core& core, std::string_view key) noexcept {
  const HashedKey hashed = core.hasher(key);
  Shard& shard = core.ShardOf(hashed.hash);
  // One lock for both, or a load could become an entry between the two looks.
  const MutexLock lock(shard.mutex());
  if (const Entry* const entry = shard.Find(hashed, core.memory.layout).entry) {
    return entry->has(Entry::kObject) ? Holding::kLoadOrObject : Holding::kBytes;
  }
  return shard.loads().contains(key) ? Holding::kLoadOrObject : Holding::kNothing;
}

void Store(Core& core, std::string_view key, const SharedValue& value, Nanos age) noexcept try {
  const Nanos lifetime = Remaining(core, value.lifetime, age);
  if (lifetime == 0) return ApplyAsErase(core, {Change::Kind::kErase, key});
  PutOptions options = {.cost = value.cost, .tags = {value.tags.begin(), value.tags.end()}};
  // Left out where it would say nothing, so that the put may take the short way.
  if (lifetime != kNever || core.options.ttl.count() != 0) options.ttl = CeilMilliseconds(lifetime);
  Put(core, key, value.bytes, options);
} catch (const std::bad_alloc&) {
  Erase(core, core.hasher(key));
}

bool TakeIfHeld(Core& core, std::string_view key, Holding holding, const SharedValue& value,
                Nanos age) noexcept try {
  if (holding == Holding::kBytes && !value.is_fingerprint) {
    Store(core, key, value, age);
    return true;
  }
  Peeked held = Peek(core, core.hasher(key));
  if (holding != Holding::kBytes || held.entry == nullptr || held.entry->has(Entry::kObject)) {
    ApplyAsErase(core, {Change::Kind::kErase, key});
    return true;
  }
  const Value own = Original(*held.entry, std::move(held.stored));
  if (!own || !HasFingerprint(own.view(), value.bytes)) return false;
  SharedValue same = value;
  same.bytes = own.view();
  Store(core, key, same, age);
  return true;
} catch (const std::bad_alloc&) {
  return false;
}

void ApplyTouch(Core& core, std::string_view key, Nanos lifetime, Nanos age) noexcept {
  Touch(core, key, Remaining(core, lifetime, age));
}

void ApplyAsErase(Core& core, const Change& change) noexcept try {
  if (change.is_for_one_key()) {
    if (HoldingOf(core, change.name) != Holding::kNothing) Erase(core, core.hasher(change.name));
  } else if (change.kind == Change::Kind::kEraseTag) {
    EraseTag(core, change.name);
  } else if (change.kind == Change::Kind::kErasePrefix) {
    ErasePrefix(core, change.name);
  } else {
    Clear(core);
  }
} catch (const std::bad_alloc&) {
  Clear(core);
}

}  // namespace pannier
