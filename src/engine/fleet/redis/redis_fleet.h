#ifndef PANNIER_ENGINE_FLEET_REDIS_REDIS_FLEET_H_
#define PANNIER_ENGINE_FLEET_REDIS_REDIS_FLEET_H_

#include <memory>
#include <string_view>

#include "engine/fleet/fleet.h"

namespace pannier {

// The fleet of any number of machines, on Redis or Valkey. Its calls only queue requests. A Client
// sends them, a Session settles the answers, and script.lua is the server's side. `address` has the
// passwords. Throws std::invalid_argument.
std::unique_ptr<Fleet> MakeRedisFleet(Core& core, std::string_view address);

}  // namespace pannier

#endif  // PANNIER_ENGINE_FLEET_REDIS_REDIS_FLEET_H_
