// The proxy's command line.
#ifndef PANNIER_EXAMPLES_PROXY_CONFIG_H_
#define PANNIER_EXAMPLES_PROXY_CONFIG_H_

#include <pannier/options.h>

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>

namespace proxy {

struct Address {
  // As in a URL.
  std::string ToString() const;

  std::string host;
  int port = 0;
};

// On each message, from a client or from the origin.
struct Limits {
  uint64_t body_size = 64 << 20;
  std::chrono::seconds time{30};
};

struct Config {
  // Nothing if the usage was asked for. Throws std::invalid_argument.
  static std::optional<Config> Parse(int argc, char** argv);
  static const char* Usage();

  Address origin;
  Address listen = {"127.0.0.1", 8080};
  pannier::Options cache;
  std::string snapshot;
  int threads = 64;
  Limits limits;
};

}  // namespace proxy

#endif  // PANNIER_EXAMPLES_PROXY_CONFIG_H_
