// What another process's write does to this cache. The caller holds the fleet's lock.
#ifndef PANNIER_ENGINE_FLEET_APPLY_H_
#define PANNIER_ENGINE_FLEET_APPLY_H_

#include <string_view>

#include "engine/fleet/change.h"
#include "engine/ops/core.h"

namespace pannier {

// What the cache has of a key. With nothing, a write to the key does not concern it.
enum class Holding { kNothing, kLoadOrObject, kBytes };
// An entry counts whether it is fresh or not.
Holding HoldingOf(Core& core, std::string_view key) noexcept;

// Stores a value that was written `age` ago. If that is refused, the key has no value.
void Store(Core& core, std::string_view key, const SharedValue& value, Nanos age) noexcept;

// Those who hold a key take the value that is put, since otherwise workers that each miss and put
// would erase each other's copies for ever. Others have nothing but a load to give up.
//
// Returns false, having done nothing, where only a fingerprint came and the cache holds other
// bytes.
[[nodiscard]] bool TakeIfHeld(Core& core, std::string_view key, Holding holding,
                              const SharedValue& value, Nanos age) noexcept;

void ApplyTouch(Core& core, std::string_view key, Nanos lifetime, Nanos age) noexcept;

// Erases what the change names, whatever its kind. One from a later release clears the cache.
void ApplyAsErase(Core& core, const Change& change) noexcept;

}  // namespace pannier

#endif  // PANNIER_ENGINE_FLEET_APPLY_H_
