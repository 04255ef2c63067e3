#ifndef PANNIER_ENGINE_SHARD_PUT_REQUEST_H_
#define PANNIER_ENGINE_SHARD_PUT_REQUEST_H_

#include <cstdint>

#include "engine/entry/entry.h"
#include "engine/shard/pending_load.h"
#include "engine/support/hashed_key.h"
#include "policy/policy.h"

namespace pannier {

// What must hold for a write to happen. By default, nothing.
struct Condition {
  bool any() const { return absent || entry != nullptr || load != nullptr; }

  bool absent = false;                // The key has no fresh value,
  bool unclaimed = false;             // and if this is set too, no load is fetching one.
  const Entry* entry = nullptr;       // The key has this one, which the caller pins,
  bool even_if_stale = false;         // and unless this is set, it is fresh,
  Nanos deadline = 0;                 // and unless this is zero, it is its deadline.
  const PendingLoad* load = nullptr;  // Nothing has won over this load.
};

// For a value from a snapshot, which is older than any that the key has or is about to get.
inline constexpr Condition kVacant = {.absent = true, .unclaimed = true};

// A put on its way into a shard.
struct PutRequest {
  HashedKey key;
  Condition condition;
  uint64_t now = 0;
  CarriedState carried = 0;  // From the key's old value, once that has left.
  bool admitted = false;     // Once room is being made for it, the policy is not asked again.
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_SHARD_PUT_REQUEST_H_
