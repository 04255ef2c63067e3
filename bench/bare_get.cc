// This follows engine/get.h and pannier_get step by step, less the tests for features. Whatever
// else makes those faster belongs here too, or the features will seem cheaper than they are.

#include "bench/bare_get.h"

#include <new>

#include "capi/support.h"
#include "engine/engine.h"
#include "engine/ops/get.h"

namespace pannier {
namespace {

Value BareHit(Engine& engine, HashedKey key, Found found, ThreadState& thread) {
  Entry& entry = *found.entry;
  const uint64_t size = entry.value_size();
  Value value({engine.memory.layout.KeyData(entry) + key.bytes.size(), size, found.pin,
               static_cast<Core*>(&engine)});
  CountHit(engine, key.hash, entry, size, thread);
  return value;
}

// A call of its own, as Cache::Get is.
[[gnu::flatten, gnu::noinline]] Value BareGet(Cache& cache, std::string_view key) noexcept {
  Engine& engine = Engine::Of(cache);
  ThreadState* const thread = engine.memory.threads.Own();
  if (thread == nullptr) [[unlikely]] {
    return GetOnAnyThread(engine, key);
  }
  const HashedKey hashed = engine.hasher(key);
  const Found found = LookUp(engine, hashed, *thread);
  if (found.entry == nullptr) [[unlikely]] {
    return ConcludeGet(engine, key, hashed.hash, nullptr, *thread);
  }
  return BareHit(engine, hashed, found, *thread);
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
  const auto* const got =
      new (value) pannier::Value(pannier::BareGet(cache->cache, capi::Bytes(key, key_size)));
  return *got ? PANNIER_OK : PANNIER_MISS;
}
