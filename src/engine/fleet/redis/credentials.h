#ifndef PANNIER_ENGINE_FLEET_REDIS_CREDENTIALS_H_
#define PANNIER_ENGINE_FLEET_REDIS_CREDENTIALS_H_

#include <memory>
#include <string>

#include "engine/fleet/redis/tls.h"
#include "pannier/options.h"

namespace pannier::redis {

// What is read from files in order to connect. The child of a fork keeps its parent's, since it may
// have given up the right to read them.
struct Credentials {
  // Throws a ServerError.
  static std::shared_ptr<const Credentials> Read(const FleetOptions& options, bool with_tls);

  std::string password;
  std::unique_ptr<TlsContext> tls;
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_CREDENTIALS_H_
