// A caching reverse proxy on cpp-httplib and Pannier. See docs/proxy.md.

#include <pannier/cache.h>
#include <pthread.h>

#include <csignal>
#include <cstdio>
#include <filesystem>
#include <stdexcept>
#include <thread>

#include "caching_proxy.h"
#include "config.h"
#include "origin.h"
#include "server.h"

namespace proxy {
namespace {

constexpr int kFailure = 1;
constexpr int kBadArguments = 2;

void Log(const std::string& line) { std::fprintf(stderr, "pannier-proxy: %s\n", line.c_str()); }

// Saving an empty cache shows now, and not at the end, whether the file can be written.
void Restore(pannier::Cache& cache, const std::string& snapshot) {
  if (std::filesystem::exists(snapshot)) {
    Log("loaded " + std::to_string(cache.Load(snapshot)) + " responses");
  } else {
    cache.Save(snapshot);
  }
}

Response Metrics(const pannier::Cache& cache) {
  Response page = Response::Text(200, pannier::ToPrometheus({{"proxy", cache.GetStats()}}));
  page.fields.Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8");
  page.fields.Set("Cache-Control", "no-store");
  return page;
}

Response Answer(const Request& request, CachingProxy& proxy, const pannier::Cache& cache) try {
  const bool reads = request.method == "GET" || request.method == "HEAD";
  return reads && request.target == "/metrics" ? Metrics(cache) : proxy.Answer(request);
} catch (const OriginError& error) {
  return Response::Text(502, std::string("The origin failed: ") + error.what() + ".\n");
} catch (const std::exception& error) {
  Log(error.what());
  return Response::Text(500, "The proxy failed.\n");
}

void Serve(const Config& config) {
  // Before any thread starts, so that these reach only the one that waits for them.
  sigset_t endings;
  sigemptyset(&endings);
  sigaddset(&endings, SIGINT);
  sigaddset(&endings, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &endings, nullptr);

  // The address first: a second proxy that is started by mistake must touch no file.
  Server server(config);
  pannier::Cache cache(config.cache);
  if (!config.snapshot.empty()) Restore(cache, config.snapshot);
  const Origin origin(config.origin, config.limits);
  CachingProxy proxy(cache, origin);

  std::thread stopper([&] {
    int signal = 0;
    sigwait(&endings, &signal);
    server.Stop();
  });
  Log("listening on http://" + server.address().ToString());
  server.Run([&](const Request& request) { return Answer(request, proxy, cache); });
  // In case the server ended by itself.
  pthread_kill(stopper.native_handle(), SIGINT);
  stopper.join();

  if (!config.snapshot.empty()) {
    Log("saved " + std::to_string(cache.Save(config.snapshot)) + " responses");
  }
  cache.StopTrace();
}

}  // namespace
}  // namespace proxy

int main(int argc, char** argv) try {
  if (const std::optional<proxy::Config> config = proxy::Config::Parse(argc, argv)) {
    proxy::Serve(*config);
  } else {
    std::fputs(proxy::Config::Usage(), stdout);
  }
  return 0;
} catch (const std::invalid_argument& error) {
  proxy::Log(error.what());
  return proxy::kBadArguments;
} catch (const std::exception& error) {
  proxy::Log(error.what());
  return proxy::kFailure;
}
