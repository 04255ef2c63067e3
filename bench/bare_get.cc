// pannier_get, less the tests for features.

#include "bench/bare_get.h"

#include <new>

#include "capi/support.h"
#include "engine/engine.h"
#include "engine/ops/hit.h"

namespace pannier {
namespace {

Value BareGet(Cache& cache, std::string_view key) noexcept {
  return GetQuickly</*kFeatures=*/false>(Engine::Of(cache), key);
}

}  // namespace
}  // namespace pannier

[[gnu::flatten]] pannier_status pannier_bare_get(pannier_cache* cache, const void* key,
                                                 size_t key_size, pannier_value* value) {
  namespace capi = pannier::capi;
  if (cache == nullptr || value == nullptr || key == nullptr) [[unlikely]] {
    capi::Set(value);
    return capi::FailOnNull();
  }
  const auto* const got =
      new (value) pannier::Value(pannier::BareGet(cache->cache, capi::Bytes(key, key_size)));
  return *got ? PANNIER_OK : PANNIER_MISS;
}
