// Sockets that never block, and that the child of a fork does not inherit.
#ifndef PANNIER_ENGINE_FLEET_REDIS_SOCKET_H_
#define PANNIER_ENGINE_FLEET_REDIS_SOCKET_H_

#include <cstddef>
#include <span>
#include <string_view>
#include <utility>

#include "base/clock.h"
#include "engine/support/fleet_settings.h"
#include "engine/support/mutex.h"

namespace pannier::redis {

// A fork holds this, after every lock of every cache. So the child finds each socket listed, and
// none of OpenSSL's own locks held by a thread of ours.
Mutex& NetworkMutex();
// In that child, under the mutex. No Socket from before may be used or destroyed afterwards.
void CloseSocketsAfterFork();

// How the thread that uses a socket spends its waits.
class Waiter {
 public:
  // Returns false if the deadline came before any of poll's `events`. With a descriptor of -1 it
  // just sleeps. It may throw, to end the thread.
  virtual bool Await(int descriptor, short events, Nanos deadline) = 0;

 protected:
  ~Waiter() = default;
};

// The bytes that a read or a write has moved; or if none, the events to wait for.
struct Transfer {
  size_t bytes = 0;
  short wait_for = 0;
};

// Each call throws a ServerError where it fails, or the other end has closed.
class Socket {
 public:
  // Gives each of the host's addresses `patience`.
  static Socket Connect(const ServerAddress& server, Waiter& waiter, Nanos patience);
  static std::pair<Socket, Socket> Pair();

  Socket() = default;
  Socket(Socket&& other) noexcept : descriptor_(std::exchange(other.descriptor_, -1)) {}
  Socket& operator=(Socket&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~Socket();

  int descriptor() const { return descriptor_; }

  Transfer Read(std::span<char> buffer);
  Transfer Write(std::string_view bytes);

 private:
  struct Endpoint;

  static Socket Connect(const Endpoint& endpoint, Waiter& waiter, Nanos deadline);

  int descriptor_ = -1;
};

}  // namespace pannier::redis

#endif  // PANNIER_ENGINE_FLEET_REDIS_SOCKET_H_
