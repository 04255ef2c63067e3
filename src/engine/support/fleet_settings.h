// Reading and writing the values of the `fleet` settings. Each parser throws std::invalid_argument,
// whose message never has a password.
#ifndef PANNIER_ENGINE_SUPPORT_FLEET_SETTINGS_H_
#define PANNIER_ENGINE_SUPPORT_FLEET_SETTINGS_H_

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pannier/stats.h"

namespace pannier {

inline constexpr uint64_t kSmallestRing = uint64_t{1} << 20;
inline constexpr uint64_t kLargestRing = uint64_t{1} << 30;

struct ServerAddress {
  enum class Transport { kTcp, kTls, kUnix };

  // Without the password.
  std::string ToString() const;

  Transport transport = Transport::kTcp;
  std::string host = {};  // Or a socket's path.
  uint16_t port = 6379;
  uint64_t database = 0;
  std::string user = {};
  std::string password = {};
};

// The path in "host:PATH", or nothing for any other address.
std::optional<std::string_view> RingPath(std::string_view address);

// Of an address that is no ring's. One without a scheme is a further host like that before it.
std::vector<ServerAddress> ParseServers(std::string_view address);

// Sets the host and port from "HOST", "HOST:PORT" or "[IPV6]:PORT".
void ParseHostAndPort(std::string_view text, ServerAddress& server);

std::string CheckedFleetAddress(std::string_view address);
std::string WithoutPasswords(std::string_view address);

std::string CheckedFleetName(std::string_view name);
std::chrono::milliseconds ParseFleetTime(std::string_view text);
uint64_t ParseRingSize(std::string_view text);

uint32_t ParseFileMode(std::string_view text);
std::string FormatFileMode(uint32_t mode);

std::string_view NameOf(FleetStats::State state);

}  // namespace pannier

#endif  // PANNIER_ENGINE_SUPPORT_FLEET_SETTINGS_H_
