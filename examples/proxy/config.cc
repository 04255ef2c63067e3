#include "config.h"

#include <getopt.h>
#include <pannier/pannier.h>

#include <array>
#include <charconv>
#include <stdexcept>
#include <string_view>

namespace proxy {
namespace {

constexpr const char* kUsage = R"(Usage: pannier-proxy --origin http://HOST[:PORT] [OPTIONS]

A caching reverse proxy for one origin. It serves its statistics at /metrics.

  --listen HOST:PORT  Where to listen; port 0 takes a free one (default: 127.0.0.1:8080)
  --cache SETTINGS    Pannier's settings, over "budget=256MiB compression=lz4"
  --snapshot FILE     Load the cache from this file at the start, and save it there at the end
  --threads N         How many connections are served at once (default: 64)
  --max-body SIZE     The largest body of a request or a response (default: 64MiB)
  --timeout SECONDS   How long a request or a response may take to arrive (default: 30)
)";

constexpr std::array<option, 9> kFlags = {{{"origin", required_argument, nullptr, 'o'},
                                           {"listen", required_argument, nullptr, 'l'},
                                           {"cache", required_argument, nullptr, 'c'},
                                           {"snapshot", required_argument, nullptr, 's'},
                                           {"threads", required_argument, nullptr, 'n'},
                                           {"max-body", required_argument, nullptr, 'b'},
                                           {"timeout", required_argument, nullptr, 't'},
                                           {"help", no_argument, nullptr, 'h'},
                                           {}}};

constexpr int kHttpPort = 80;
constexpr int kLastPort = 65'535;
// cpp-httplib takes no descriptor above 1,023, and each thread may hold two.
constexpr int kMostThreads = 500;
constexpr int kMostSeconds = 86'400;

[[noreturn]] void Refuse(std::string_view text, const std::string& wanted) {
  throw std::invalid_argument("'" + std::string(text) + "' is not " + wanted);
}

int ParseNumber(std::string_view text, const std::string& what, int least, int most) {
  int number = -1;
  const char* const end = std::from_chars(text.data(), text.data() + text.size(), number).ptr;
  if (end != text.data() + text.size() || number < least || number > most) {
    Refuse(text, what + " from " + std::to_string(least) + " to " + std::to_string(most));
  }
  return number;
}

Address ParseAddress(std::string_view text, std::optional<int> usual_port = std::nullopt) {
  const size_t colon = text.ends_with(']') ? std::string_view::npos : text.rfind(':');
  std::string_view host = text.substr(0, colon);
  const bool is_ipv6 = host.starts_with('[') && host.ends_with(']');
  if (is_ipv6) host = host.substr(1, host.size() - 2);
  if (host.empty() || host.find_first_of(is_ipv6 ? "/?#@[] " : "/?#@[] :") != std::string::npos ||
      (colon == std::string_view::npos && !usual_port)) {
    Refuse(text, "HOST:PORT");
  }
  if (colon == std::string_view::npos) return {std::string(host), *usual_port};
  return {std::string(host), ParseNumber(text.substr(colon + 1), "a port", 0, kLastPort)};
}

Address ParseOrigin(std::string_view url) {
  constexpr std::string_view kScheme = "http://";
  if (url.ends_with('/')) url.remove_suffix(1);
  if (!url.starts_with(kScheme) || url.find('/', kScheme.size()) != std::string_view::npos) {
    Refuse(url, "http://HOST[:PORT]");
  }
  return ParseAddress(url.substr(kScheme.size()), kHttpPort);
}

uint64_t ParseSize(const char* text) {
  uint64_t size = 0;
  if (pannier_parse_size(text, &size) != PANNIER_OK) Refuse(text, "a size such as 64MiB");
  return size;
}

}  // namespace

std::string Address::ToString() const {
  const bool is_ipv6 = host.find(':') != std::string::npos;
  return (is_ipv6 ? "[" + host + "]" : host) + ":" + std::to_string(port);
}

const char* Config::Usage() { return kUsage; }

std::optional<Config> Config::Parse(int argc, char** argv) {
  Config config;
  std::string settings = "budget=256MiB compression=lz4";
  for (int flag = 0; (flag = getopt_long(argc, argv, "h", kFlags.data(), nullptr)) != -1;) {
    if (flag == 'h') return std::nullopt;
    if (flag == '?') throw std::invalid_argument("--help lists the options");
    if (flag == 'o') config.origin = ParseOrigin(optarg);
    if (flag == 'l') config.listen = ParseAddress(optarg);
    if (flag == 'c') settings.append(" ").append(optarg);
    if (flag == 's') config.snapshot = optarg;
    if (flag == 'n') config.threads = ParseNumber(optarg, "a number of threads", 1, kMostThreads);
    if (flag == 'b') config.limits.body_size = ParseSize(optarg);
    if (flag == 't') {
      config.limits.time = std::chrono::seconds(ParseNumber(optarg, "seconds", 1, kMostSeconds));
    }
  }
  if (optind < argc) Refuse(argv[optind], "an option");
  if (config.origin.host.empty()) throw std::invalid_argument("--origin is required");
  config.cache = pannier::Options::Parse(settings);
  return config;
}

}  // namespace proxy
