// The calls that may wait for a fleet's server, and their futures.

#include <memory>
#include <string>

#include "support.h"

using namespace pannier::capi;  // NOLINT(google-build-using-namespace)

struct pannier_future {
  pannier::Future future{pannier::Future::Result()};
};

namespace {

// The future is made first, so that no call starts whose result could not be given.
template <typename Call>
void Start(pannier_future** result, Call call) {
  auto made = std::make_unique<pannier_future>();
  made->future = call();
  *result = made.release();
}

// Only a sync times out.
pannier_status ReportResult(pannier::Status status) {
  if (status != pannier::Status::kTimedOut) return Report(status);
  return Fail(PANNIER_TIMED_OUT, "the fleet's server did not acknowledge the sync in time");
}

}  // namespace

pannier_status pannier_get_through(pannier_cache* cache, const void* key, size_t key_size,
                                   pannier_value* value) {
  Set(value);
  return Guard([&] { return Give(cache->cache.GetThrough(CheckedBytes(key, key_size)), value); },
               cache, value);
}

pannier_status pannier_sync(pannier_cache* cache, uint64_t wait_ms) {
  const auto sync = [&] {
    const pannier_status status = ReportResult(cache->cache.Sync(Milliseconds(wait_ms)));
    if (status == PANNIER_OK) return status;
    const pannier::FleetStats fleet = cache->cache.GetStats().fleet;
    if (fleet.state == pannier::FleetStats::State::kLive || fleet.last_error.empty()) return status;
    return Fail(status, std::string(pannier_last_error()) + ": " + fleet.last_error);
  };
  return Guard(sync, cache);
}

int pannier_has_server(const pannier_cache* cache) {
  return cache != nullptr && cache->cache.has_server() ? 1 : 0;
}

pannier_status pannier_get_through_async(pannier_cache* cache, const void* key, size_t key_size,
                                         pannier_future** future) {
  Set(future);
  const auto get = [&] { return cache->cache.GetThroughAsync(CheckedBytes(key, key_size)); };
  return Guard([&] { Start(future, get); }, cache, future);
}

pannier_status pannier_get_with_token_async(pannier_cache* cache, const void* key, size_t key_size,
                                            pannier_future** future) {
  Set(future);
  const auto get = [&] { return cache->cache.GetWithTokenAsync(CheckedBytes(key, key_size)); };
  return Guard([&] { Start(future, get); }, cache, future);
}

pannier_status pannier_put_async(pannier_cache* cache, const void* key, size_t key_size,
                                 const void* value, size_t value_size,
                                 const pannier_put_options* options, pannier_future** future) {
  Set(future);
  const auto put = [&](std::string_view key_bytes) {
    Start(future, [&] {
      return cache->cache.PutAsync(key_bytes, CheckedBytes(value, value_size),
                                   ReadPutOptions(options));
    });
  };
  return GuardPut(put, cache, key, key_size, options, future);
}

pannier_status pannier_increment_async(pannier_cache* cache, const void* key, size_t key_size,
                                       int64_t delta, const pannier_put_options* options,
                                       const char* prefix, pannier_future** future) {
  Set(future);
  const auto increment = [&](std::string_view key_bytes) {
    Start(future, [&] {
      return cache->cache.IncrementAsync(key_bytes, delta, ReadPutOptions(options),
                                         prefix != nullptr ? prefix : "");
    });
  };
  return GuardPut(increment, cache, key, key_size, options, future);
}

pannier_status pannier_touch_async(pannier_cache* cache, const void* key, size_t key_size,
                                   uint64_t ttl_ms, pannier_future** future) {
  Set(future);
  const auto touch = [&] {
    return cache->cache.TouchAsync(CheckedBytes(key, key_size), Milliseconds(ttl_ms));
  };
  return Guard([&] { Start(future, touch); }, cache, future);
}

pannier_status pannier_sync_async(pannier_cache* cache, uint64_t wait_ms, pannier_future** future) {
  Set(future);
  const auto sync = [&] { return cache->cache.SyncAsync(Milliseconds(wait_ms)); };
  return Guard([&] { Start(future, sync); }, cache, future);
}

pannier_status pannier_future_wait(pannier_future* future, uint64_t wait_ms, pannier_value* value,
                                   int64_t* number) {
  Set(value);
  Set(number);
  if (future == nullptr) return FailOnNull();
  if (!future->future.Wait(Milliseconds(wait_ms))) return PANNIER_WAIT;
  const pannier::Future::Result& result = future->future.Get();
  if (value != nullptr) Give(result.value.Share(), value);
  Set(number, result.number);
  return ReportResult(result.status);
}

pannier_status pannier_future_when_ready(pannier_future* future, void (*ready)(void* context),
                                         void* context) {
  return Guard([&] { future->future.WhenReady([=] { ready(context); }); }, future, ready);
}

void pannier_future_free(pannier_future* future) { delete future; }
