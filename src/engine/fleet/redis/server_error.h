#ifndef PANNIER_ENGINE_FLEET_REDIS_SERVER_ERROR_H_
#define PANNIER_ENGINE_FLEET_REDIS_SERVER_ERROR_H_

#include <stdexcept>
#include <string>
#include <utility>

namespace pannier::redis {

// Why a connection is of no further use.
class ServerError : public std::runtime_error {
 public:
  enum class Kind {
    kLost,      // Whether the last command has run is not known.
    kSilent,    // Nor is it here: it may still run.
    kRefused,   // It has not run. Another attempt or another server may do.
    kRejected,  // The settings are wrong: the password, the permissions or the certificate.
    kNonsense,  // The reply cannot be from a sound server.
  };

  ServerError(Kind its_kind, const std::string& message, std::string target = {})
      : runtime_error(message), kind(its_kind), redirect(std::move(target)) {}

  Kind kind;
  std::string redirect;  // "HOST:PORT" of the node that has the fleet's slot in a Cluster.
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_SERVER_ERROR_H_
