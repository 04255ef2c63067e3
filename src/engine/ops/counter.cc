#include "engine/ops/counter.h"

#include <charconv>
#include <new>
#include <string>

#include "engine/ops/conditions.h"
#include "engine/ops/erase.h"
#include "engine/ops/inheritance.h"
#include "engine/ops/put.h"

namespace pannier {
namespace {

// Empties `prefix` if the value does not have it. Throws std::bad_alloc.
IncrementResult Read(const Peeked& old, std::string_view& prefix) {
  if (old.entry == nullptr) return {};
  const Value value = Original(*old.entry, old.stored.Share());
  if (!value) throw std::bad_alloc();
  if (!value.view().starts_with(prefix)) prefix = {};
  const char* const end = value.data() + value.size();
  int64_t number = 0;
  const auto [stop, error] = std::from_chars(value.data() + prefix.size(), end, number);
  if (error != std::errc() || stop != end) return {Status::kNotANumber};
  return {Status::kOk, number};
}

}  // namespace

IncrementResult Increment(Core& core, std::string_view key, int64_t delta,
                          const PutOptions& options, std::string_view prefix) noexcept try {
  const HashedKey hashed = core.hasher(key);
  Inheritance inheritance(/*keeps_ttl=*/true, /*keeps_tags=*/true);
  int64_t sum = 0;
  const auto add = [&](const Peeked& old, Condition condition) {
    std::string_view own_prefix = prefix;
    const IncrementResult before = Read(old, own_prefix);
    if (before.status != Status::kOk) return before.status;
    if (__builtin_add_overflow(before.value, delta, &sum)) return Status::kOverflow;

    const std::string text = std::string(own_prefix) + std::to_string(sum);
    EntrySpec spec = SpecFor(core, hashed, text.size(), options);
    spec.bytes = text;
    if (old.entry != nullptr) spec.cost = core.memory.layout.StatedCost(*old.entry);
    return inheritance.Store(core, spec, old.entry, condition);
  };
  const Status status = StoreOverOldValue(core, hashed, options, add);
  return {status, status == Status::kOk ? sum : 0};
} catch (const std::bad_alloc&) {
  if (!HasCondition(options)) Erase(core, core.hasher(key));
  return {Status::kOutOfMemory};
}

}  // namespace pannier
