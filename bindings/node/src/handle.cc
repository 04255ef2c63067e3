#include "handle.h"

#include <cstdlib>
#include <map>
#include <mutex>
#include <vector>

namespace pannier::node {
namespace {

// No handle may be dropped under the mutex, since the last one's deleter takes it.
struct Registry {
  std::mutex mutex;
  std::map<std::string, std::weak_ptr<pannier_cache>> caches;
};

void FinishCaches();

// Never destroyed, since other threads may still be running at exit.
Registry& TheRegistry() {
  static Registry* const registry = [] {
    std::atexit(FinishCaches);
    return new Registry;
  }();
  return *registry;
}

// Gives up on a server that acknowledges no write for a while.
void SendWrites(pannier_cache* cache) {
  constexpr uint64_t kPatienceMs = 500;
  pannier_stats stats = {};
  stats.struct_size = sizeof stats;
  for (uint64_t before = UINT64_MAX;; before = stats.fleet_queued) {
    pannier_get_stats(cache, &stats);
    if (stats.fleet_queued == 0 || stats.fleet_queued >= before) return;
    pannier_sync(cache, kPatienceMs);
  }
}

// process.exit() closes no cache. A trace would lose its last events, and a fleet its last writes.
void FinishCaches() {
  Registry& registry = TheRegistry();
  std::vector<Handle> open;
  {
    const std::scoped_lock lock(registry.mutex);
    open.reserve(registry.caches.size());
    for (const auto& [id, cache] : registry.caches) open.push_back(cache.lock());
  }
  for (const Handle& cache : open) {
    if (cache == nullptr) continue;
    pannier_stop_trace(cache.get());
    if (pannier_has_server(cache.get()) != 0) SendWrites(cache.get());
  }
}

}  // namespace

Handle OpenCache(const char* settings, const std::string& id, std::shared_ptr<EventQueue> events) {
  pannier_cache* cache = nullptr;
  if (events == nullptr) {
    Check(pannier_open(settings, &cache));
  } else {
    const pannier_hook hook = events->hook();
    Check(pannier_open_with_hook(settings, &hook, &cache));
  }
  // It holds the hook's context until the cache has closed.
  auto close = [id, events = std::move(events)](pannier_cache* opened) {
    pannier_close(opened);
    const std::scoped_lock lock(TheRegistry().mutex);
    TheRegistry().caches.erase(id);
  };
  Handle handle(cache, std::move(close));
  const std::scoped_lock lock(TheRegistry().mutex);
  TheRegistry().caches.emplace(id, handle);
  return handle;
}

Handle FindCache(const std::string& id) {
  Registry& registry = TheRegistry();
  const std::scoped_lock lock(registry.mutex);
  const auto found = registry.caches.find(id);
  if (Handle handle = found != registry.caches.end() ? found->second.lock() : nullptr) {
    return handle;
  }
  throw Failure(kClosed, "no cache that is open in this process has that token");
}

}  // namespace pannier::node
