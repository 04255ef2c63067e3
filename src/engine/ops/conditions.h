// From the conditions that a caller gives a put, to those that a shard checks under its lock.
#ifndef PANNIER_ENGINE_OPS_CONDITIONS_H_
#define PANNIER_ENGINE_OPS_CONDITIONS_H_

#include "engine/ops/core.h"
#include "engine/ops/get.h"

namespace pannier {

template <typename Function>
[[gnu::noinline]] Status StoreIfValue(Core& core, HashedKey key, const PutOptions& options,
                                      Function store) {
  if (options.if_absent) return Status::kConflict;
  // The bytes are compared outside the lock, and inside it only the entry's address. The pin keeps
  // that address from passing to another entry meanwhile.
  for (;;) {
    const Peeked current = Peek(core, key);
    if (current.entry == nullptr || current.entry->has(Entry::kObject)) return Status::kConflict;
    const Value value = Original(*current.entry, current.stored.Share());
    if (!value || value.view() != *options.if_value || core.closed) return Status::kConflict;
    const Status status = store(Condition{.entry = current.entry});
    if (status != Status::kConflict) return status;
  }
}

// Calls store(condition) under the conditions of `options`.
template <typename Function>
Status StoreIf(Core& core, const HashedKey& key, const PutOptions& options, Function store) {
  if (options.if_value) [[unlikely]] {
    return StoreIfValue(core, key, options, store);
  }
  return store(Condition{.absent = options.if_absent});
}

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_CONDITIONS_H_
