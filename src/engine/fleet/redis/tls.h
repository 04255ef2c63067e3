// TLS that always verifies the server's certificate and name. Each call throws a ServerError. All
// are for a thread that blocks SIGPIPE.
#ifndef PANNIER_ENGINE_FLEET_REDIS_TLS_H_
#define PANNIER_ENGINE_FLEET_REDIS_TLS_H_

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "engine/fleet/redis/socket.h"
#include "pannier/options.h"

namespace pannier::redis {

bool IsIpAddress(const std::string& host);

// The authorities to trust, and the client's own certificate.
class TlsContext {
 public:
  explicit TlsContext(const FleetOptions& options);

 private:
  friend class TlsStream;

  struct Free {
    void operator()(void* context) const;
  };

  std::unique_ptr<void, Free> context_;
};

class TlsStream {
 public:
  // Shakes hands with a server that must have a certificate for `host`.
  TlsStream(const TlsContext& context, const Socket& socket, const std::string& host,
            Waiter& waiter, Nanos deadline);

  Transfer Read(std::span<char> buffer);
  Transfer Write(std::string_view bytes);

 private:
  struct Free {
    void operator()(void* ssl) const;
  };

  template <typename Call>
  Transfer Attempt(Call call);

  std::unique_ptr<void, Free> ssl_;
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_TLS_H_
