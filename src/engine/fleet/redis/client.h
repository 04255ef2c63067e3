#ifndef PANNIER_ENGINE_FLEET_REDIS_CLIENT_H_
#define PANNIER_ENGINE_FLEET_REDIS_CLIENT_H_

#include <memory>
#include <string>
#include <vector>

#include "engine/fleet/redis/connection.h"
#include "engine/fleet/redis/credentials.h"
#include "engine/fleet/redis/session_thread.h"

namespace pannier::redis {

// Where a fleet's servers are. The child of a fork goes on with its parent's.
struct Servers {
  std::vector<ServerAddress> addresses;
  std::string password_from_environment;
  bool use_tls = false;
  // Under the fleet's lock.
  std::shared_ptr<const Credentials> credentials = nullptr;
  size_t current = 0;
};

// Finds the primary among the servers, and serves the session from it on two connections. One calls
// the script, a batch at a time, and each reply brings the log's new records too. While there is
// nothing to send, the other waits for records, so that they arrive at once.
class Client {
 public:
  Client(Fleet& fleet, Standing& standing, Servers& servers);

  // Under the fleet's lock. `first_contact` ends when a server has been joined, or all have failed.
  // Throws as SessionThread::Start does.
  void Start(std::shared_ptr<PendingCall> first_contact);

  Session session;
  SessionThread thread;
  // Under that lock: why the servers have last refused the settings, if they have.
  std::string rejection;

 private:
  [[noreturn]] void Run();
  ServerError ServeUntilFailure(const ServerAddress& server, const std::string& certified_host);
  [[noreturn]] void Serve(const Connection::Target& target);
  bool Exchange(Connection& connection, const std::string& digest, bool checks);
  void NoteFailure(const ServerAddress& server, const ServerError& error);
  void RestAfterRound(Nanos pause);
  void ReadCredentials();
  void EndFirstContact();

  Fleet& fleet_;
  Standing& standing_;
  Servers& servers_;
  // How long a server may stay silent before another connection is tried.
  const Nanos patience_;
  std::shared_ptr<PendingCall> first_contact_;

  // The rest is the thread's own. A writer's name lasts for one connection.
  std::string writer_;
  bool has_joined_ = false;
  Nanos credentials_read_ = SystemTime();
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_CLIENT_H_
