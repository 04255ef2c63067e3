// Opening, closing and reading.

#include <array>
#include <cstddef>
#include <cstring>
#include <new>
#include <optional>
#include <span>

#include "support.h"

using namespace pannier::capi;  // NOLINT(google-build-using-namespace)

namespace {

using pannier::Event;

static_assert(PANNIER_EVENT_HIT == Event::kHit && PANNIER_EVENT_MISS == Event::kMiss &&
              PANNIER_EVENT_PUT == Event::kPut && PANNIER_EVENT_REFUSAL == Event::kRefusal &&
              PANNIER_EVENT_REMOVAL == Event::kRemoval);
static_assert(PANNIER_CAUSE_EVICTED == static_cast<int>(Event::Cause::kEvicted) &&
              PANNIER_CAUSE_EXPIRED == static_cast<int>(Event::Cause::kExpired) &&
              PANNIER_CAUSE_REPLACED == static_cast<int>(Event::Cause::kReplaced) &&
              PANNIER_CAUSE_ERASED == static_cast<int>(Event::Cause::kErased));

using Raw = pannier::Value::Raw;
static_assert(sizeof(pannier_value) == sizeof(pannier::Value) &&
              offsetof(pannier_value, data) == offsetof(Raw, data) &&
              offsetof(pannier_value, size) == offsetof(Raw, size) &&
              offsetof(pannier_value, opaque) == offsetof(Raw, pin));

pannier::Hook ReadHook(const pannier_hook* given) {
  pannier::Hook hook;
  const pannier_hook from = ReadStruct(given, &pannier_hook::kinds, hook.kinds);
  if (from.call == nullptr) return hook;
  if (from.kinds != 0) hook.kinds = from.kinds;
  hook.call = [call = from.call, context = from.context](const Event& event) {
    const pannier_event told = {sizeof told,
                                event.kind,
                                {event.key.data(), event.key.size()},
                                event.size,
                                event.cost,
                                static_cast<pannier_cause>(event.cause),
                                static_cast<pannier_status>(event.status)};
    call(context, &told);
  };
  return hook;
}

// The empty key may be null.
[[gnu::cold, gnu::noinline]] pannier_status GetWithNull(pannier_cache* cache, const void* key,
                                                        size_t key_size, pannier_value* value) {
  Set(value);
  if (cache == nullptr || value == nullptr || !Readable(key, key_size)) return FailOnNull();
  return Give(cache->cache.Get({}), value);
}

}  // namespace

pannier_status pannier_open(const char* settings, pannier_cache** cache) {
  return pannier_open_with_hook(settings, nullptr, cache);
}

pannier_status pannier_open_with_hook(const char* settings, const pannier_hook* hook,
                                      pannier_cache** cache) {
  Set(cache);
  return Guard([&] { *cache = new pannier_cache(settings, ReadHook(hook)); }, settings, cache);
}

void pannier_close(pannier_cache* cache) { delete cache; }

const char* pannier_settings(const pannier_cache* cache) {
  return cache == nullptr ? "" : cache->settings.c_str();
}

const char* pannier_version() { return PANNIER_VERSION_STRING; }

[[gnu::flatten]] pannier_status pannier_get(pannier_cache* cache, const void* key, size_t key_size,
                                            pannier_value* value) {
  if (cache == nullptr || value == nullptr || key == nullptr) [[unlikely]] {
    return GetWithNull(cache, key, key_size, value);
  }
  // Built where the caller wants it, since copying it there would stall on the stores just made.
  const auto* const got = new (value) pannier::Value(cache->cache.Get(Bytes(key, key_size)));
  return *got ? PANNIER_OK : GiveNothing(*got, value);
}

[[gnu::flatten]] void pannier_release(pannier_value* value) {
  if (value == nullptr) return;
  const pannier::Value released = Take(*value);
  std::memset(value, 0, sizeof *value);
}

pannier_status pannier_share(const pannier_value* value, pannier_value* shared) {
  // Writing the second pin over the first would lose that one.
  if (value != nullptr && value == shared) {
    return Fail(PANNIER_BAD_ARGUMENT, "a further pin needs a pannier_value of its own");
  }
  Set(shared);
  const auto share = [&] {
    pannier::Value original = Take(*value);
    const pannier_status status = Give(original.Share(), shared);
    // The first pin stays the caller's.
    static_cast<void>(original.Detach());
    return status;
  };
  return Guard(share, value, shared);
}

pannier_status pannier_contains(pannier_cache* cache, const void* key, size_t key_size) {
  if (cache == nullptr || !Readable(key, key_size)) return FailOnNull();
  return cache->cache.Contains(Bytes(key, key_size)) ? PANNIER_OK : PANNIER_MISS;
}

pannier_status pannier_get_many(pannier_cache* cache, const pannier_bytes* keys, size_t count,
                                pannier_value* values) {
  if (cache == nullptr || !AllReadable(keys, count) || !Readable(values, count)) {
    if (values != nullptr) std::fill_n(values, count, pannier_value{});
    return FailOnNull();
  }
  pannier_status outcome = PANNIER_OK;
  std::array<std::string_view, kBatchSize> views;
  std::array<pannier::Value, kBatchSize> found;
  for (size_t first = 0; first < count; first += kBatchSize) {
    const size_t batch = std::min(kBatchSize, count - first);
    cache->cache.GetMany(ViewsOf({keys + first, batch}, views), found);
    for (size_t i = 0; i < batch; ++i) {
      // A failure outranks a miss, and that a hit.
      outcome = std::max(outcome, Give(std::move(found[i]), &values[first + i]));
    }
  }
  return outcome;
}

pannier_status pannier_get_into(pannier_cache* cache, const void* key, size_t key_size,
                                void* buffer, size_t capacity, size_t* size) {
  Set(size);
  if (cache == nullptr || size == nullptr || !Readable(key, key_size) ||
      !Readable(buffer, capacity)) {
    return FailOnNull();
  }
  const std::optional<size_t> found =
      cache->cache.GetInto(Bytes(key, key_size), {static_cast<char*>(buffer), capacity});
  if (!found) return PANNIER_MISS;
  *size = *found;
  if (*found <= capacity) return PANNIER_OK;
  return Fail(PANNIER_BUFFER_TOO_SMALL, pannier_describe(PANNIER_BUFFER_TOO_SMALL));
}

pannier_status pannier_get_with_token(pannier_cache* cache, const void* key, size_t key_size,
                                      pannier_value* value, uint64_t* token) {
  Set(value);
  Set(token);
  const auto get = [&] {
    pannier::ValueWithToken got = cache->cache.GetWithToken(CheckedBytes(key, key_size));
    *token = got.token;
    return Give(std::move(got.value), value);
  };
  return Guard(get, cache, value, token);
}

pannier_status pannier_get_ttl(pannier_cache* cache, const void* key, size_t key_size,
                               uint64_t* ttl_ms) {
  Set(ttl_ms);
  if (cache == nullptr || ttl_ms == nullptr || !Readable(key, key_size)) return FailOnNull();
  const std::optional<std::chrono::milliseconds> ttl = cache->cache.GetTtl(Bytes(key, key_size));
  if (!ttl) return PANNIER_MISS;
  *ttl_ms = LifetimeForC(*ttl);
  return PANNIER_OK;
}

pannier_status pannier_get_stored(pannier_cache* cache, const void* key, size_t key_size,
                                  pannier_value* value, pannier_compression* compression,
                                  uint64_t* original_size) {
  Set(value);
  Set(compression);
  Set(original_size);
  const auto get = [&] {
    pannier::StoredValue stored = cache->cache.GetStored(CheckedBytes(key, key_size));
    if (stored.compression == pannier::Compression::kLz4) *compression = PANNIER_COMPRESSION_LZ4;
    Set(original_size, stored.original_size);
    return Give(std::move(stored.bytes), value);
  };
  return Guard(get, cache, value, compression);
}
