// What the C functions share: turning C's arguments into C++'s, and C++'s outcomes into C's.
#ifndef PANNIER_CAPI_SUPPORT_H_
#define PANNIER_CAPI_SUPPORT_H_

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstring>
#include <exception>
#include <new>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "pannier/cache.h"
#include "pannier/pannier.h"

struct pannier_cache {
  pannier_cache(std::string_view text, pannier::Hook hook) : cache(text, std::move(hook)) {
    settings = cache.options().ToString();
  }

  std::string settings;  // First, so that the deleters that closing runs can still read it.
  pannier::Cache cache;
};

namespace pannier::capi {

// Each of these keeps the failure's words for pannier_last_error.
[[gnu::cold]] pannier_status Fail(pannier_status status, std::string_view message);
[[gnu::cold]] pannier_status FailOnNull();
[[gnu::cold]] pannier_status FailOnCurrentException();
inline pannier_status Report(Status status) {
  if (status == Status::kOk) return PANNIER_OK;
  if (status == Status::kMiss) return PANNIER_MISS;
  return Fail(static_cast<pannier_status>(status), Describe(status));
}

// Throws what becomes PANNIER_BAD_ARGUMENT.
[[noreturn]] void ThrowBadArgument(const char* message);

// Runs a call that may throw, and that returns a pannier_status, a Status or nothing, if none of
// `required` is null. It lets the cancellation of a thread pass.
template <typename Call, typename... Pointers>
pannier_status Guard(Call call, Pointers... required) try {
  if ((... || !required)) return FailOnNull();
  if constexpr (std::is_void_v<decltype(call())>) {
    call();
    return PANNIER_OK;
  } else if constexpr (std::is_same_v<decltype(call()), Status>) {
    return Report(call());
  } else {
    return call();
  }
} catch (const std::exception&) {
  return FailOnCurrentException();
}

inline bool Readable(const void* data, size_t size) { return data != nullptr || size == 0; }

inline std::string_view Bytes(const void* data, size_t size) {
  return {static_cast<const char*>(data), size};
}

// Batches go to the cache in parts of this many: more than it overlaps, and few enough for the
// stack.
inline constexpr size_t kBatchSize = 32;

inline bool AllReadable(const pannier_bytes* all, size_t count) {
  const auto readable = [](const pannier_bytes& one) { return Readable(one.data, one.size); };
  return Readable(all, count) && std::all_of(all, all + count, readable);
}

// Returns the part of `views` that it has filled.
inline std::span<const std::string_view> ViewsOf(std::span<const pannier_bytes> all,
                                                 std::span<std::string_view> views) {
  for (size_t i = 0; i < all.size(); ++i) views[i] = Bytes(all[i].data, all[i].size);
  return views.first(all.size());
}

// These throw for a bad argument.
inline std::string_view CheckedBytes(const void* data, size_t size) {
  if (!Readable(data, size)) ThrowBadArgument("a pointer is NULL, and its size is not 0");
  return Bytes(data, size);
}
PutOptions ReadPutOptions(const pannier_put_options* given);
// The object is the cache's already, so it is deleted if memory runs out.
PutOptions ReadPutOptionsFor(const Object& object, const pannier_put_options* given);
bool HasCondition(const pannier_put_options* given);
Object ReadObject(const pannier_object& given);
size_t CheckedStructSize(size_t size, size_t known_size);

// As Guard, for a `put` that is given the key. Where memory runs out before the cache is reached,
// that is a refusal like any other: it takes the old value, unless the put had a condition.
template <typename Put, typename... Pointers>
pannier_status GuardPut(Put put, pannier_cache* cache, const void* key, size_t key_size,
                        const pannier_put_options* options, Pointers... required) {
  const auto call = [&] {
    const std::string_view key_bytes = CheckedBytes(key, key_size);
    try {
      return put(key_bytes);
    } catch (const std::bad_alloc&) {
      if (!HasCondition(options)) cache->cache.Erase(key_bytes);
      throw;
    }
  };
  return Guard(call, cache, required...);
}

// A copy of a caller's struct, which may be null, or from an earlier or a later release.
template <typename Struct>
Struct ReadStruct(const Struct* given, uint32_t Struct::*flags, uint32_t known_flags) {
  Struct copy{};
  if (given == nullptr) return copy;
  const std::string_view bytes = Bytes(given, CheckedStructSize(given->struct_size, sizeof copy));
  std::memcpy(&copy, given, std::min(bytes.size(), sizeof copy));
  if (bytes.find_first_not_of('\0', sizeof copy) != std::string_view::npos ||
      (copy.*flags & ~known_flags) != 0) {
    ThrowBadArgument("an option or a flag is set that this release does not know");
  }
  return copy;
}

// Fills as much of a caller's struct as it has, with zeros for the fields of later releases.
template <typename Struct>
void WriteStruct(Struct all, Struct* result) {
  if (result == nullptr) return;
  all.struct_size = result->struct_size;
  std::memset(result, 0, CheckedStructSize(all.struct_size, sizeof all));
  std::memcpy(result, &all, std::min<size_t>(all.struct_size, sizeof all));
}

inline std::chrono::milliseconds Milliseconds(uint64_t count) {
  return std::chrono::milliseconds(std::min<uint64_t>(count, kForever.count()));
}

// Never 0, which a put would take for the default lifetime.
inline uint64_t LifetimeForC(std::chrono::milliseconds ttl) {
  return ttl == kForever ? PANNIER_FOREVER : std::max<uint64_t>(ttl.count(), 1);
}

// Sets a result, if the caller gave a place for it.
template <typename T, typename From = T>
void Set(T* result, From value = {}) {
  if (result != nullptr) *result = value;
}

// For an empty value, which may lie in *result.
inline pannier_status GiveNothing(const Value& value, pannier_value* result) {
  const bool out_of_memory = value.out_of_memory();
  std::memset(result, 0, sizeof *result);
  return out_of_memory ? Report(Status::kOutOfMemory) : PANNIER_MISS;
}

// Hands a pin to the caller.
inline pannier_status Give(Value value, pannier_value* result) {
  if (!value) return GiveNothing(value, result);
  const Value::Raw raw = value.Detach();
  *result = {raw.data, raw.size, {raw.pin, raw.owner}};
  return PANNIER_OK;
}

inline Value Take(const pannier_value& value) {
  return Value(
      {static_cast<const char*>(value.data), value.size, value.opaque[0], value.opaque[1]});
}

}  // namespace pannier::capi

#endif  // PANNIER_CAPI_SUPPORT_H_
