// The proxy's side towards its clients.
#ifndef PANNIER_EXAMPLES_PROXY_SERVER_H_
#define PANNIER_EXAMPLES_PROXY_SERVER_H_

#include <functional>
#include <memory>

#include "config.h"
#include "message.h"

namespace proxy {

class Server {
 public:
  // It gets only the fields that are meant for the origin.
  using Handler = std::function<Response(const Request&)>;

  // Takes the address, or throws std::runtime_error.
  explicit Server(const Config& config);
  ~Server();

  const Address& address() const { return address_; }

  // Returns after Stop, once the requests in progress have been answered.
  void Run(const Handler& handler);
  // From any thread, also before Run.
  void Stop();

 private:
  class Listener;

  Address address_;
  std::unique_ptr<Listener> listener_;
};

}  // namespace proxy

#endif  // PANNIER_EXAMPLES_PROXY_SERVER_H_
