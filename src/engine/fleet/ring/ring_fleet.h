#ifndef PANNIER_ENGINE_FLEET_RING_RING_FLEET_H_
#define PANNIER_ENGINE_FLEET_RING_RING_FLEET_H_

#include <memory>
#include <string_view>

#include "engine/fleet/fleet.h"

namespace pannier {

// The fleet of one machine: its caches append their writes to a ring in a mapped file, and each
// call first applies what is new there. It has no thread. Throws as RingFile's constructor does.
std::unique_ptr<Fleet> MakeRingFleet(Core& core, std::string_view path);

}  // namespace pannier

#endif  // PANNIER_ENGINE_FLEET_RING_RING_FLEET_H_
