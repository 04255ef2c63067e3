#include "fleet/relay.h"

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <stdexcept>
#include <vector>

namespace pannier {
namespace {

// `attach` is bind or connect. Returns -1 where that fails.
template <typename Attach>
int UnixSocket(const std::string& path, Attach attach) {
  sockaddr_un address = {};
  address.sun_family = AF_UNIX;
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  const int made = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (attach(made, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0) return made;
  close(made);
  return -1;
}

// Returns false at the end of the stream.
bool ReadInto(int from, std::string& bytes) {
  for (std::array<char, 16 << 10> buffer;;) {
    const ssize_t size = recv(from, buffer.data(), buffer.size(), 0);
    if (size <= 0) return size < 0 && errno == EAGAIN;
    bytes.append(buffer.data(), size);
  }
}

void WriteFrom(std::string& bytes, int to) {
  if (bytes.empty()) return;
  const ssize_t size = send(to, bytes.data(), bytes.size(), MSG_NOSIGNAL);
  if (size >= 0 || errno != EAGAIN) bytes.erase(0, size);
}

// A forked worker may have a copy of the descriptor.
void Close(int descriptor) {
  shutdown(descriptor, SHUT_RDWR);
  close(descriptor);
}

}  // namespace

Relay::Relay(const RealServer& server)
    : server_socket_(server.socket()), listener_(UnixSocket(folder_ / "relay", bind)) {
  if (listen(listener_, SOMAXCONN) != 0) throw std::runtime_error("the relay cannot listen");
  thread_ = std::thread([this] { Run(); });
}

Relay::~Relay() {
  Set(Mode::kStopped);
  thread_.join();
  close(listener_);
}

void Relay::Cut() { Set(Mode::kCut); }
void Relay::Silence() { Set(Mode::kSilent); }
void Relay::Restore() { Set(Mode::kOpen); }

void Relay::Delay() {
  const std::scoped_lock lock(mutex_);
  for (Link& link : links_) link.is_delayed = true;
}

bool Relay::HasDelayed(const std::string& bytes) {
  const std::scoped_lock lock(mutex_);
  return std::ranges::any_of(
      links_, [&](const Link& link) { return link.to_server.find(bytes) != std::string::npos; });
}

void Relay::CloseCachesEnds() {
  const std::scoped_lock lock(mutex_);
  for (const Link& link : links_) shutdown(link.cache, SHUT_WR);
}

void Relay::DeliverDelayed() {
  {
    const std::scoped_lock lock(mutex_);
    for (Link& link : links_) link.is_delayed = false;
  }
  // The server closes its end when it has read all.
  Eventually([&] {
    const std::scoped_lock lock(mutex_);
    return std::ranges::none_of(links_, &Link::cache_has_closed);
  });
}

void Relay::Inject(const std::string& bytes) {
  const std::scoped_lock lock(mutex_);
  for (Link& link : links_) link.to_cache += bytes;
}

void Relay::Set(Mode mode) {
  const std::scoped_lock lock(mutex_);
  mode_ = mode;
  if (mode != Mode::kCut && mode != Mode::kStopped) return;
  for (const Link& link : links_) {
    Close(link.cache);
    Close(link.server);
  }
  links_.clear();
}

void Relay::Run() {
  for (std::vector<pollfd> watched;; poll(watched.data(), watched.size(), 1)) {
    const std::scoped_lock lock(mutex_);
    if (mode_ == Mode::kStopped) return;
    if (const int cache = accept4(listener_, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
        cache >= 0) {
      links_.push_back({cache, mode_ == Mode::kCut ? -1 : UnixSocket(server_socket_, connect)});
    }
    watched = {{listener_, POLLIN, 0}};
    links_.remove_if([&](Link& link) {
      if (Pump(link)) {
        if (!link.cache_has_closed) watched.push_back({link.cache, POLLIN, 0});
        watched.push_back({link.server, POLLIN, 0});
        return false;
      }
      Close(link.cache);
      Close(link.server);
      return true;
    });
  }
}

bool Relay::Pump(Link& link) const {
  link.cache_has_closed |= !ReadInto(link.cache, link.to_server);
  const bool server_is_open = ReadInto(link.server, link.to_cache);
  if (mode_ == Mode::kSilent || link.is_delayed) return server_is_open;
  WriteFrom(link.to_server, link.server);
  WriteFrom(link.to_cache, link.cache);
  if (link.cache_has_closed && link.to_server.empty()) shutdown(link.server, SHUT_WR);
  return server_is_open;
}

}  // namespace pannier
