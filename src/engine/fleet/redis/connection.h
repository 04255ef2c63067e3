#ifndef PANNIER_ENGINE_FLEET_REDIS_CONNECTION_H_
#define PANNIER_ENGINE_FLEET_REDIS_CONNECTION_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/fleet/redis/resp.h"
#include "engine/fleet/redis/socket.h"
#include "engine/fleet/redis/tls.h"

namespace pannier::redis {

// Throws the ServerError that an error reply stands for.
void ThrowIfError(const Reply& reply);

// One connection that has logged in. Each call throws a ServerError, also for an error reply.
class Connection {
 public:
  struct Target {
    ServerAddress server;
    const TlsContext* tls = nullptr;
    std::string certified_host = {};
  };

  // A server that moves no byte for as long as `patience` is given up.
  Connection(const Target& target, Waiter& waiter, Nanos patience);

  int descriptor() const { return socket_.descriptor(); }

  void Send(std::string_view command);
  Reply Receive();
  // Does not wait.
  std::optional<Reply> TryReceive();

 private:
  void LogIn(const ServerAddress& server);
  std::optional<Reply> Poll(short& wait_for);
  Reply AwaitReply();
  void Await(short events);

  Waiter& waiter_;
  const Nanos patience_;
  Socket socket_;
  std::optional<TlsStream> tls_;
  ReplyReader reader_;
  std::vector<char> buffer_;
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_CONNECTION_H_
