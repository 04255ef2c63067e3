#include "engine/fleet/redis/socket.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <memory>
#include <string>
#include <system_error>
#include <vector>

#include "base/thread.h"
#include "engine/fleet/redis/server_error.h"

namespace pannier::redis {
namespace {

using Kind = ServerError::Kind;

constexpr int kSocketType = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC;
constexpr Nanos kLongestLookup = 15 * kSecond;

constinit Mutex network_mutex;
// Not a plain object, which would be destroyed at exit while caches may still be open.
constinit std::vector<int>* open_sockets = nullptr;

[[noreturn]] void Fail(const char* action, int number = errno) {
  throw ServerError(
      Kind::kLost, std::string("cannot ") + action + ": " + std::system_category().message(number));
}

// Under the mutex, before the sockets are made, so that listing them cannot fail.
void MakeRoomInList(size_t count) {
  if (open_sockets == nullptr) open_sockets = new std::vector<int>;
  open_sockets->reserve(open_sockets->size() + count);
}

struct HostLookup {
  ~HostLookup() {
    if (addresses != nullptr) freeaddrinfo(addresses);
  }

  void Run(const ServerAddress& server, int flags) {
    addrinfo hints = {};
    hints.ai_flags = flags | AI_NUMERICSERV;
    hints.ai_socktype = SOCK_STREAM;
    status =
        getaddrinfo(server.host.c_str(), std::to_string(server.port).c_str(), &hints, &addresses);
  }

  addrinfo* addresses = nullptr;
  int status = 0;
  std::atomic<bool> is_done{false};
};

// A name's lookup cannot be given a limit, so it has a thread that can be left behind.
std::shared_ptr<HostLookup> LookUp(const ServerAddress& server, Waiter& waiter) {
  auto lookup = std::make_shared<HostLookup>();
  lookup->Run(server, AI_NUMERICHOST);
  if (lookup->status == 0) return lookup;
  KeepThisCodeLoaded();
  StartThread("pannier-dns", [lookup, server] {
    lookup->Run(server, 0);
    lookup->is_done.store(true);
  }).detach();
  for (const Nanos deadline = SystemTime() + kLongestLookup; !lookup->is_done.load();) {
    if (SystemTime() > deadline) throw ServerError(Kind::kSilent, "the name's lookup timed out");
    waiter.Await(-1, 0, SystemTime() + kMillisecond);
  }
  if (lookup->status == 0) return lookup;
  throw ServerError(Kind::kLost,
                    std::string("cannot find the host: ") + gai_strerror(lookup->status));
}

}  // namespace

Mutex& NetworkMutex() { return network_mutex; }

void CloseSocketsAfterFork() {
  if (open_sockets == nullptr) return;
  for (const int descriptor : *open_sockets) close(descriptor);
  open_sockets->clear();
}

struct Socket::Endpoint {
  const sockaddr* address;
  socklen_t size;
};

Socket Socket::Connect(const ServerAddress& server, Waiter& waiter, Nanos patience) {
  if (server.transport == ServerAddress::Transport::kUnix) {
    sockaddr_un address = {};
    address.sun_family = AF_UNIX;
    server.host.copy(address.sun_path, sizeof address.sun_path - 1);
    const Endpoint endpoint = {reinterpret_cast<sockaddr*>(&address), sizeof address};
    return Connect(endpoint, waiter, SystemTime() + patience);
  }
  const std::shared_ptr<HostLookup> lookup = LookUp(server, waiter);
  for (const addrinfo* found = lookup->addresses;; found = found->ai_next) {
    try {
      return Connect(Endpoint{found->ai_addr, found->ai_addrlen}, waiter, SystemTime() + patience);
    } catch (const ServerError&) {
      if (found->ai_next == nullptr) throw;
    }
  }
}

Socket Socket::Connect(const Endpoint& endpoint, Waiter& waiter, Nanos deadline) {
  Socket made;
  {
    const MutexLock lock(network_mutex);
    MakeRoomInList(1);
    made.descriptor_ = socket(endpoint.address->sa_family, kSocketType, 0);
    if (made.descriptor_ < 0) Fail("make a socket");
    open_sockets->push_back(made.descriptor_);
  }
  if (endpoint.address->sa_family != AF_UNIX) {
    const int on = 1;
    setsockopt(made.descriptor_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  }
  if (connect(made.descriptor_, endpoint.address, endpoint.size) == 0) return made;
  if (errno != EINPROGRESS) Fail("connect");
  if (!waiter.Await(made.descriptor_, POLLOUT, deadline)) {
    throw ServerError(Kind::kSilent, "cannot connect: no answer");
  }
  int error = 0;
  socklen_t size = sizeof error;
  if (getsockopt(made.descriptor_, SOL_SOCKET, SO_ERROR, &error, &size) != 0) Fail("connect");
  if (error != 0) Fail("connect", error);
  return made;
}

std::pair<Socket, Socket> Socket::Pair() {
  std::pair<Socket, Socket> pair;
  const MutexLock lock(network_mutex);
  MakeRoomInList(2);
  std::array<int, 2> ends = {};
  if (socketpair(AF_UNIX, kSocketType, 0, ends.data()) != 0) Fail("make a socket");
  open_sockets->insert(open_sockets->end(), ends.begin(), ends.end());
  pair.first.descriptor_ = ends[0];
  pair.second.descriptor_ = ends[1];
  return pair;
}

Socket::~Socket() {
  if (descriptor_ < 0) return;
  const MutexLock lock(network_mutex);
  close(descriptor_);
  std::erase(*open_sockets, descriptor_);
  if (open_sockets->empty()) delete std::exchange(open_sockets, nullptr);
}

Transfer Socket::Read(std::span<char> buffer) {
  const ssize_t size = recv(descriptor_, buffer.data(), buffer.size(), 0);
  if (size > 0) return {.bytes = static_cast<size_t>(size)};
  if (size == 0) throw ServerError(Kind::kLost, "the server closed the connection");
  if (errno != EAGAIN && errno != EINTR) Fail("read");
  return {.wait_for = POLLIN};
}

Transfer Socket::Write(std::string_view bytes) {
  const ssize_t size = send(descriptor_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
  if (size > 0) return {.bytes = static_cast<size_t>(size)};
  if (errno != EAGAIN && errno != EINTR) Fail("write");
  return {.wait_for = POLLOUT};
}

}  // namespace pannier::redis
