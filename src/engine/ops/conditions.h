// From the conditions that a caller gives a put, to those that a shard checks under its lock.
#ifndef PANNIER_ENGINE_OPS_CONDITIONS_H_
#define PANNIER_ENGINE_OPS_CONDITIONS_H_

#include "engine/ops/core.h"
#include "engine/ops/get.h"

namespace pannier {

inline bool HasCondition(const PutOptions& options) {
  return options.if_absent || options.if_present || options.if_value || options.if_token;
}

inline bool LooksAtOldValue(const PutOptions& options) {
  return options.if_value || options.if_token || options.if_present || options.keep_ttl ||
         options.keep_tags;
}

// Whether the key's value, or its lack of one, meets the conditions.
bool Meets(const Peeked& old, const PutOptions& options);

// Calls store(old, condition) with the key's present value, until the condition holds that it is
// still the same. The value is judged outside the lock, and inside it only the entry's address. The
// pin keeps that address from passing to another entry meanwhile.
template <typename Function>
[[gnu::noinline]] Status StoreOverOldValue(Core& core, HashedKey key, const PutOptions& options,
                                           Function store) {
  for (;;) {
    const Peeked old = Peek(core, key);
    if (!Meets(old, options) || core.closed) return Status::kConflict;
    const Status status = store(old, Condition{.absent = old.entry == nullptr, .entry = old.entry});
    if (status != Status::kConflict) return status;
  }
}

// The same, but `old` is empty unless the options need it.
template <typename Function>
Status StoreIf(Core& core, HashedKey key, const PutOptions& options, Function store) {
  if (LooksAtOldValue(options)) return StoreOverOldValue(core, key, options, store);
  return store(Peeked(), Condition{.absent = options.if_absent});
}

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_CONDITIONS_H_
