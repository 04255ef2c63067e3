#include "pannier/pannier.h"

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>
#include <exception>
#include <new>
#include <stdexcept>
#include <string>
#include <string_view>

#include "pannier/cache.h"

struct pannier_cache {  // NOLINT(readability-identifier-naming)
  explicit pannier_cache(std::string_view text)
      : cache(text), settings(cache.options().ToString()) {}

  pannier::Cache cache;
  const std::string settings;
};

namespace {

using pannier::Status;

static_assert(PANNIER_MAX_KEY_SIZE == pannier::kMaxKeySize);
static_assert(PANNIER_MAX_VALUE_SIZE == pannier::kMaxValueSize);
static_assert(PANNIER_KEY_TOO_LARGE == static_cast<int>(Status::kKeyTooLarge));
static_assert(PANNIER_VALUE_TOO_LARGE == static_cast<int>(Status::kValueTooLarge));
static_assert(PANNIER_BAD_COST == static_cast<int>(Status::kBadCost));
static_assert(PANNIER_NOT_ADMITTED == static_cast<int>(Status::kNotAdmitted));
static_assert(PANNIER_PINNED == static_cast<int>(Status::kPinned));
static_assert(PANNIER_OUT_OF_MEMORY == static_cast<int>(Status::kOutOfMemory));

// A fixed buffer, so that reporting a failure cannot fail.
constinit thread_local std::array<char, 1024> last_error{};

// No struct will grow this large, so a greater struct_size was never set.
constexpr size_t kMaxStructSize = 4096;

[[gnu::cold]] pannier_status Fail(pannier_status status, std::string_view message) {
  last_error[message.copy(last_error.data(), last_error.size() - 1)] = '\0';
  return status;
}

pannier_status Report(Status status) {
  if (status == Status::kOk) return PANNIER_OK;
  return Fail(static_cast<pannier_status>(status), pannier::Describe(status));
}

pannier_status FailOnNull() {
  return Fail(PANNIER_BAD_ARGUMENT, "a pointer is NULL that must not be");
}

// Runs a call that may throw.
template <typename Call>
pannier_status Guard(Call call) noexcept try {
  return call();
} catch (const std::invalid_argument& error) {
  return Fail(PANNIER_BAD_SETTINGS, error.what());
} catch (const std::bad_alloc&) {
  return Report(Status::kOutOfMemory);
} catch (const std::exception& error) {
  return Fail(PANNIER_SYSTEM_ERROR, error.what());
}

bool Readable(const void* data, size_t size) { return data != nullptr || size == 0; }

std::string_view Bytes(const void* data, size_t size) {
  return {static_cast<const char*>(data), size};
}

pannier_status CheckStructSize(size_t size) {
  if (size >= sizeof(uint32_t) && size <= kMaxStructSize) return PANNIER_OK;
  return Fail(PANNIER_BAD_ARGUMENT, "struct_size must be set to the size of its struct");
}

// Copies a caller's struct, which may be from an earlier or a later release, into a zeroed one.
template <typename Struct>
pannier_status ReadStruct(const Struct* given, Struct& copy) {
  const size_t size = given->struct_size;
  if (const pannier_status status = CheckStructSize(size); status != PANNIER_OK) return status;
  const std::string_view bytes = Bytes(given, size);
  if (bytes.find_first_not_of('\0', sizeof copy) != std::string_view::npos) {
    return Fail(PANNIER_BAD_ARGUMENT, "an option is set that this release does not know");
  }
  std::memcpy(&copy, given, std::min(size, sizeof copy));
  return PANNIER_OK;
}

// Fills as much of a caller's struct as its struct_size covers.
template <typename Struct>
pannier_status WriteStruct(Struct source, Struct* target) {
  const size_t size = source.struct_size = target->struct_size;
  if (const pannier_status status = CheckStructSize(size); status != PANNIER_OK) return status;
  std::memset(target, 0, size);
  std::memcpy(target, &source, std::min(size, sizeof source));
  return PANNIER_OK;
}

pannier_status ReadPutOptions(const pannier_put_options* given, pannier::PutOptions& options) {
  pannier_put_options copy{};
  if (const pannier_status status = ReadStruct(given, copy); status != PANNIER_OK) return status;
  if ((copy.flags & ~PANNIER_PUT_ZERO_COST) != 0) {
    return Fail(PANNIER_BAD_ARGUMENT, "a flag is set that this release does not know");
  }
  if (copy.ttl_ms != 0) return Fail(PANNIER_BAD_ARGUMENT, "ttl_ms must be 0");
  if (copy.cost != 0 || (copy.flags & PANNIER_PUT_ZERO_COST) != 0) options.cost = copy.cost;
  return PANNIER_OK;
}

}  // namespace

pannier_status pannier_open(const char* settings, pannier_cache** cache) {
  if (cache != nullptr) *cache = nullptr;
  if (cache == nullptr || settings == nullptr) return FailOnNull();
  return Guard([&] {
    *cache = new pannier_cache(settings);
    return PANNIER_OK;
  });
}

void pannier_close(pannier_cache* cache) { delete cache; }

pannier_status pannier_put(pannier_cache* cache, const void* key, size_t key_size,
                           const void* value, size_t value_size,
                           const pannier_put_options* options) {
  if (cache == nullptr || !Readable(key, key_size) || !Readable(value, value_size)) {
    return FailOnNull();
  }
  pannier::PutOptions typed;
  if (options != nullptr) {
    if (const pannier_status status = ReadPutOptions(options, typed); status != PANNIER_OK) {
      return status;
    }
  }
  return Report(cache->cache.Put(Bytes(key, key_size), Bytes(value, value_size), typed));
}

pannier_status pannier_get(pannier_cache* cache, const void* key, size_t key_size,
                           pannier_value* value) {
  if (cache == nullptr || value == nullptr || !Readable(key, key_size)) {
    if (value != nullptr) *value = {};
    return FailOnNull();
  }
  const pannier::Value::Raw raw = cache->cache.Get(Bytes(key, key_size)).Detach();
  *value = {raw.data, raw.size, {raw.pin, raw.owner}};
  return raw.pin != nullptr ? PANNIER_OK : PANNIER_MISS;
}

void pannier_release(pannier_value* value) {
  if (value == nullptr) return;
  const pannier::Value pinned({.pin = value->opaque[0], .owner = value->opaque[1]});
  *value = {};
}

pannier_status pannier_contains(pannier_cache* cache, const void* key, size_t key_size) {
  if (cache == nullptr || !Readable(key, key_size)) return FailOnNull();
  return cache->cache.Contains(Bytes(key, key_size)) ? PANNIER_OK : PANNIER_MISS;
}

pannier_status pannier_erase(pannier_cache* cache, const void* key, size_t key_size) {
  if (cache == nullptr || !Readable(key, key_size)) return FailOnNull();
  return cache->cache.Erase(Bytes(key, key_size)) ? PANNIER_OK : PANNIER_MISS;
}

pannier_status pannier_clear(pannier_cache* cache) {
  if (cache == nullptr) return FailOnNull();
  cache->cache.Clear();
  return PANNIER_OK;
}

pannier_status pannier_get_stats(pannier_cache* cache, pannier_stats* stats) {
  if (cache == nullptr || stats == nullptr) return FailOnNull();
  pannier::Stats from;
  const pannier_status status = Guard([&] {
    from = cache->cache.GetStats();
    return PANNIER_OK;
  });
  if (status != PANNIER_OK) return status;
  return WriteStruct<pannier_stats>({.struct_size = 0,
                                     .reserved = 0,
                                     .hits = from.hits,
                                     .misses = from.misses,
                                     .hit_bytes = from.hit_bytes,
                                     .cost_saved = from.cost_saved,
                                     .puts = from.puts,
                                     .refusals = from.refusals,
                                     .evictions = from.evictions,
                                     .entries = from.entries,
                                     .budget = from.budget,
                                     .bytes = from.bytes,
                                     .key_bytes = from.key_bytes,
                                     .value_bytes = from.value_bytes,
                                     .pinned_bytes = from.pinned_bytes,
                                     .overhead_bytes = from.overhead_bytes},
                                    stats);
}

const char* pannier_settings(const pannier_cache* cache) {
  return cache == nullptr ? "" : cache->settings.c_str();
}

const char* pannier_last_error() { return last_error.data(); }

const char* pannier_version() { return PANNIER_VERSION; }
