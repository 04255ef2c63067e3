#include "engine/support/fleet_settings.h"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <stdexcept>

#include "base/text.h"
#include "base/units.h"

namespace pannier {
namespace {

using Transport = ServerAddress::Transport;

constexpr size_t kNowhere = std::string_view::npos;
constexpr size_t kLongestName = 200;
// What a sockaddr_un holds on any system.
constexpr size_t kLongestSocketPath = 103;

// A wrong address is never quoted, since any part of it may be a password.
[[noreturn]] void Reject(const std::string& reason) { throw std::invalid_argument(reason); }

bool TakePrefix(std::string_view& text, std::string_view prefix) {
  if (!EqualIgnoringCase(text.substr(0, prefix.size()), prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

template <typename Number>
bool ReadNumber(std::string_view text, Number& number, int base = 10) {
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number, base);
  return error == std::errc() && stop == end;
}

bool IsMadeOf(std::string_view text, std::string_view punctuation) {
  return std::ranges::all_of(text, [&](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
           punctuation.find(c) != kNowhere;
  });
}

std::string PercentDecoded(std::string_view text) {
  std::string decoded;
  for (size_t i = 0; i < text.size(); ++i) {
    auto byte = static_cast<uint8_t>(text[i]);
    if (byte == '%') {
      if (text.size() < i + 3 || !ReadNumber(text.substr(i + 1, 2), byte, 16)) {
        Reject("in a user's name or a password, write % as %25");
      }
      i += 2;
    }
    decoded += static_cast<char>(byte);
  }
  return decoded;
}

std::string PercentEncoded(std::string_view text) {
  constexpr std::string_view kHex = "0123456789ABCDEF";
  std::string encoded;
  for (const char c : text) {
    if (IsMadeOf({&c, 1}, "-._~")) {
      encoded += c;
    } else {
      encoded += {'%', kHex[static_cast<uint8_t>(c) >> 4], kHex[c & 15]};
    }
  }
  return encoded;
}

// "USER:PASSWORD@" or ":PASSWORD@". Clients differ on whether a single word is the one or the
// other. As a password it cannot come to show, so a user alone is written "USER:@".
void TakeCredentials(std::string_view& text, ServerAddress& server) {
  const size_t at = text.rfind('@');
  if (at == kNowhere) return;
  const std::string_view credentials = text.substr(0, at);
  const size_t colon = credentials.find(':');
  if (colon != kNowhere) server.user = PercentDecoded(credentials.substr(0, colon));
  server.password = PercentDecoded(credentials.substr(colon + 1));
  text.remove_prefix(at + 1);
}

ServerAddress ParseSocket(std::string_view text) {
  ServerAddress server = {.transport = Transport::kUnix};
  if (TakePrefix(text, "//") && !text.starts_with('/')) TakeCredentials(text, server);
  if (text.find('@') < text.find('/')) Reject("with a password, write unix://USER:PASSWORD@PATH");
  if (text.empty() || text.size() > kLongestSocketPath) {
    Reject("a socket's path has 1 to " + std::to_string(kLongestSocketPath) + " bytes");
  }
  server.host = text;
  return server;
}

ServerAddress ParseServer(std::string_view text, const ServerAddress* earlier) {
  if (text.find('?') != kNowhere) {
    Reject("an address takes no '?': use the settings fleet.*, and in a password write %3F");
  }
  if (TakePrefix(text, "unix:")) return ParseSocket(text);
  ServerAddress server;
  if (TakePrefix(text, "rediss://") || TakePrefix(text, "valkeys://")) {
    server.transport = Transport::kTls;
  } else if (!TakePrefix(text, "redis://") && !TakePrefix(text, "valkey://")) {
    if (earlier == nullptr || earlier->transport == Transport::kUnix) {
      Reject("expected host:PATH, redis://HOST:PORT, rediss://HOST:PORT or unix:PATH");
    }
    if (text.find('@') != kNowhere) Reject("in a password, write a comma as %2C");
    server = *earlier;
  }
  TakeCredentials(text, server);
  const size_t slash = text.find('/');
  if (slash != kNowhere && slash + 1 != text.size() &&
      !ReadNumber(text.substr(slash + 1), server.database)) {
    Reject("only a database's number may follow the host");
  }
  ParseHostAndPort(text.substr(0, slash), server);
  return server;
}

}  // namespace

std::string ServerAddress::ToString() const {
  const std::string who = user.empty() ? "" : PercentEncoded(user) + ":@";
  if (transport == Transport::kUnix) {
    return (who.empty() && !host.starts_with("//") ? "unix:" : "unix://") + who + host;
  }
  std::string text = (transport == Transport::kTls ? "rediss://" : "redis://") + who;
  const bool is_ipv6 = host.find(':') != kNowhere;
  text.append(is_ipv6 ? "[" : "").append(host).append(is_ipv6 ? "]:" : ":") += std::to_string(port);
  return database == 0 ? text : text.append("/") + std::to_string(database);
}

std::optional<std::string_view> RingPath(std::string_view address) {
  return TakePrefix(address, "host:") ? std::optional(address) : std::nullopt;
}

std::vector<ServerAddress> ParseServers(std::string_view address) {
  std::vector<ServerAddress> servers;
  for (const std::string_view text : Split(address, ',')) {
    servers.push_back(ParseServer(text, servers.empty() ? nullptr : &servers.back()));
  }
  return servers;
}

void ParseHostAndPort(std::string_view text, ServerAddress& server) {
  const size_t colon = text.ends_with(']') ? kNowhere : text.rfind(':');
  server.port = ServerAddress().port;
  if (colon != kNowhere && (!ReadNumber(text.substr(colon + 1), server.port) || server.port == 0)) {
    Reject("a port is a number from 1 to 65535; in a password, write a comma as %2C");
  }
  std::string_view host = text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  if (host.empty() || !IsMadeOf(host, "-._:%")) Reject("expected a host's name or address");
  server.host = host;
}

std::string CheckedFleetAddress(std::string_view address) {
  const std::optional<std::string_view> path = RingPath(address);
  if (path && path->empty()) Reject("a ring needs a path, as in host:/run/shop/cache.ring");
  if (!path) ParseServers(address);
  return std::string(address);
}

std::string WithoutPasswords(std::string_view address) {
  if (RingPath(address) || address.find('@') == kNowhere) return std::string(address);
  std::string text;
  for (const ServerAddress& server : ParseServers(address)) {
    text.append(text.empty() ? "" : ",").append(server.ToString());
  }
  return text;
}

std::string CheckedFleetName(std::string_view name) {
  if (name.empty() || name.size() > kLongestName || !IsMadeOf(name, "-._:/")) {
    Reject("expected 1 to " + std::to_string(kLongestName) +
           " letters, digits and any of - . _ : /, got " + Quote(name));
  }
  return std::string(name);
}

std::chrono::milliseconds ParseFleetTime(std::string_view text) {
  const std::chrono::milliseconds time = ParseDuration(text);
  if (time.count() == 0 || time > std::chrono::days(365)) {
    Reject("expected 1ms to 365d, got " + Quote(text));
  }
  return time;
}

uint64_t ParseRingSize(std::string_view text) {
  const uint64_t size = ParseSize(text);
  if (size < kSmallestRing || size > kLargestRing || !std::has_single_bit(size)) {
    Reject("expected a power of two from 1MiB to 1GiB, got " + Quote(text));
  }
  return size;
}

uint32_t ParseFileMode(std::string_view text) {
  uint32_t mode = 0;
  if (!ReadNumber(text, mode, 8) || (mode | 066) != 0666) {
    Reject("expected octal permissions such as 600, 660 or 666, got " + Quote(text));
  }
  return mode;
}

std::string FormatFileMode(uint32_t mode) {
  std::array<char, 16> text{};
  return {text.data(), std::to_chars(text.data(), &text.back(), mode, 8).ptr};
}

std::string_view NameOf(FleetStats::State state) {
  constexpr std::array<std::string_view, 4> kNames = {"none", "live", "grace", "detached"};
  return kNames.at(static_cast<size_t>(state));
}

}  // namespace pannier
