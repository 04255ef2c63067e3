#include "engine/fleet/redis/connection.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/text.h"
#include "engine/fleet/redis/server_error.h"

namespace pannier::redis {
namespace {

using Kind = ServerError::Kind;

constexpr size_t kBufferSize = 64 << 10;
// A reply that trickles in is given up after this many times the patience.
constexpr Nanos kPatiencesForReply = 30;

// While a Cluster moves the fleet's slot, no node has all of a script's keys. So ASK and TRYAGAIN
// are both waited out.
constexpr std::array<std::string_view, 11> kRefusals = {
    "ASK",   "BUSY",       "CLUSTERDOWN", "LOADING",  "MASTERDOWN", "MISCONF",
    "MOVED", "NOREPLICAS", "NOSCRIPT",    "READONLY", "TRYAGAIN"};
constexpr std::array<std::string_view, 5> kRejections = {"DENIED", "NOAUTH", "NOPERM", "VERSION",
                                                         "WRONGPASS"};

std::string_view CodeOf(const Reply& error) {
  return std::string_view(error.text).substr(0, error.text.find(' '));
}

}  // namespace

void ThrowIfError(const Reply& reply) {
  if (reply.type != Reply::Type::kError) return;
  const std::string_view code = CodeOf(reply);
  const Kind kind = std::ranges::count(kRefusals, code) != 0     ? Kind::kRefused
                    : std::ranges::count(kRejections, code) != 0 ? Kind::kRejected
                                                                 : Kind::kLost;
  throw ServerError(kind, "the server answered " + Quote(reply.text),
                    code == "MOVED" ? reply.text.substr(reply.text.rfind(' ') + 1) : "");
}

Connection::Connection(const Target& target, Waiter& waiter, Nanos patience)
    : waiter_(waiter),
      patience_(patience),
      socket_(Socket::Connect(target.server, waiter, patience)),
      buffer_(kBufferSize) {
  if (target.tls != nullptr) {
    tls_.emplace(*target.tls, socket_, target.certified_host, waiter, SystemTime() + patience);
  }
  LogIn(target.server);
}

void Connection::LogIn(const ServerAddress& server) {
  if (!server.user.empty() || !server.password.empty()) {
    Send(server.user.empty() ? FormatCommand({"AUTH", server.password})
                             : FormatCommand({"AUTH", server.user, server.password}));
    // The server's own words are left out, since they may repeat the password.
    const Reply reply = AwaitReply();
    if (reply.type == Reply::Type::kError) {
      if (reply.text.starts_with("ERR max number of clients")) ThrowIfError(reply);
      throw ServerError(Kind::kRejected, CodeOf(reply) == "WRONGPASS"
                                             ? "the server rejected the user or the password"
                                             : "the server takes no password");
    }
  }
  if (server.database != 0) {
    Send(FormatCommand({"SELECT", std::to_string(server.database)}));
    Receive();
  }
}

void Connection::Send(std::string_view command) {
  while (!command.empty()) {
    const Transfer sent = tls_ ? tls_->Write(command) : socket_.Write(command);
    if (sent.wait_for != 0) Await(sent.wait_for);
    command.remove_prefix(sent.bytes);
  }
}

Reply Connection::Receive() {
  Reply reply = AwaitReply();
  ThrowIfError(reply);
  return reply;
}

std::optional<Reply> Connection::TryReceive() {
  short wait_for = 0;
  std::optional<Reply> reply = Poll(wait_for);
  if (reply) ThrowIfError(*reply);
  return reply;
}

std::optional<Reply> Connection::Poll(short& wait_for) {
  for (;;) {
    if (std::optional<Reply> reply = reader_.Next()) return reply;
    const Transfer read = tls_ ? tls_->Read(buffer_) : socket_.Read(buffer_);
    wait_for = read.wait_for;
    if (wait_for != 0) return std::nullopt;
    reader_.Feed({buffer_.data(), read.bytes});
  }
}

Reply Connection::AwaitReply() {
  const Nanos deadline = SystemTime() + kPatiencesForReply * patience_;
  for (short wait_for = 0; SystemTime() < deadline; Await(wait_for)) {
    if (std::optional<Reply> reply = Poll(wait_for)) return std::move(*reply);
  }
  throw ServerError(Kind::kSilent, "the server's reply does not end");
}

void Connection::Await(short events) {
  if (!waiter_.Await(descriptor(), events, SystemTime() + patience_)) {
    throw ServerError(Kind::kSilent, "the server does not answer");
  }
}

}  // namespace pannier::redis
