// This follows engine/get.h and pannier_get step by step, less the tests for features. Whatever
// else makes those faster belongs here too, or the features will seem cheaper than they are.

#include "bench/bare_get.h"

#include "capi/support.h"
#include "engine/get.h"

namespace pannier {
namespace {

// A call of its own, as Cache::Get is.
[[gnu::flatten, gnu::noinline]] Value BareGet(Cache& cache, std::string_view key) noexcept {
  Engine& engine = Engine::Of(cache);
  const HashedKey hashed = engine.hasher()(key);
  Lane* const lane = engine.memory().lanes.Own();
  if (lane == nullptr) [[unlikely]] {
    return cache.Get(key);
  }
  Found found;
  {
    Lookup lookup(*lane, hashed.hash);
    found = Pin(engine, hashed, lookup);
  }
  const uint64_t now = engine.requests().Tick(*lane);
  if (found.entry == nullptr) {
    lane->misses.Bump();
    return {};
  }
  Entry& entry = *found.entry;
  if (engine.concurrent_hits()) {
    engine.ShardOf(hashed.hash).HitUnlocked(entry, hashed.hash, now);
  } else {
    engine.ShardOf(hashed.hash).Hit(entry, hashed.hash, now);
  }
  const EntryLayout& layout = engine.memory().layout;
  lane->hits.Bump();
  lane->hit_bytes.Bump(entry.value_size());
  lane->cost_saved.Bump(layout.StatedCost(entry));
  return Value({layout.ValueData(entry), entry.value_size(), found.pin, &engine});
}

}  // namespace
}  // namespace pannier

pannier_status pannier_bare_get(pannier_cache* cache, const void* key, size_t key_size,
                                pannier_value* value) {
  namespace capi = pannier::capi;
  if (cache == nullptr || value == nullptr || !capi::Readable(key, key_size)) [[unlikely]] {
    capi::Set(value);
    return capi::FailOnNull();
  }
  return capi::Give(pannier::BareGet(cache->cache, capi::Bytes(key, key_size)), value);
}
