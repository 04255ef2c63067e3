// Putting, erasing and going through the entries.

#include <array>
#include <memory>
#include <new>

#include "support.h"

using namespace pannier::capi;  // NOLINT(google-build-using-namespace)

struct pannier_reservation {
  pannier::Reservation reservation;
};

namespace {

const pannier::PutOptions kNoOptions;

auto CallbackOf(pannier_entry_callback callback, void* context) {
  return [=](const pannier::EntryView& view) {
    const pannier_entry entry = {sizeof entry,
                                 0,
                                 {view.key.data(), view.key.size()},
                                 {view.value.data(), view.value.size()},
                                 view.cost,
                                 LifetimeForC(view.ttl)};
    return callback(context, &entry) != 0;
  };
}

}  // namespace

pannier_status pannier_put(pannier_cache* cache, const void* key, size_t key_size,
                           const void* value, size_t value_size,
                           const pannier_put_options* options) {
  const auto put = [&](std::string_view key_bytes) {
    const std::string_view bytes = CheckedBytes(value, value_size);
    return options == nullptr ? cache->cache.Put(key_bytes, bytes, kNoOptions)
                              : cache->cache.Put(key_bytes, bytes, ReadPutOptions(options));
  };
  return GuardPut(put, cache, key, key_size, options);
}

pannier_status pannier_put_many(pannier_cache* cache, const pannier_bytes* keys,
                                const pannier_bytes* values, size_t count,
                                const pannier_put_options* options, pannier_status* statuses) {
  pannier::PutOptions read;
  const auto prepare = [&] {
    if (!AllReadable(keys, count) || !AllReadable(values, count)) return FailOnNull();
    read = ReadPutOptions(options);
    return PANNIER_OK;
  };
  if (const pannier_status outcome = Guard(prepare, cache); outcome != PANNIER_OK) {
    if (outcome == PANNIER_OUT_OF_MEMORY && !HasCondition(options)) {
      pannier_erase_many(cache, keys, count, nullptr);
    }
    if (statuses != nullptr) std::fill_n(statuses, count, outcome);
    return outcome;
  }
  std::array<std::string_view, kBatchSize> key_views;
  std::array<std::string_view, kBatchSize> value_views;
  std::array<pannier::Status, kBatchSize> results;
  pannier::Status first_refusal = pannier::Status::kOk;
  for (size_t first = 0; first < count; first += kBatchSize) {
    const size_t batch = std::min(kBatchSize, count - first);
    cache->cache.PutMany(ViewsOf({keys + first, batch}, key_views),
                         ViewsOf({values + first, batch}, value_views), read, results);
    for (size_t i = 0; i < batch; ++i) {
      if (statuses != nullptr) statuses[first + i] = static_cast<pannier_status>(results[i]);
      if (first_refusal == pannier::Status::kOk) first_refusal = results[i];
    }
  }
  return Report(first_refusal);
}

pannier_status pannier_touch(pannier_cache* cache, const void* key, size_t key_size,
                             uint64_t ttl_ms) {
  return Guard(
      [&] { return cache->cache.Touch(CheckedBytes(key, key_size), Milliseconds(ttl_ms)); }, cache);
}

pannier_status pannier_increment(pannier_cache* cache, const void* key, size_t key_size,
                                 int64_t delta, const pannier_put_options* options,
                                 const char* prefix, int64_t* sum) {
  Set(sum);
  const auto increment = [&](std::string_view key_bytes) {
    const pannier::IncrementResult counter = cache->cache.Increment(
        key_bytes, delta, ReadPutOptions(options), prefix != nullptr ? prefix : "");
    Set(sum, counter.value);
    return counter.status;
  };
  return GuardPut(increment, cache, key, key_size, options);
}

pannier_cause pannier_deletion_cause() {
  return static_cast<pannier_cause>(pannier::DeletionCause());
}

pannier_status pannier_put_object(pannier_cache* cache, const void* key, size_t key_size,
                                  const pannier_object* object,
                                  const pannier_put_options* options) {
  const auto put = [&](std::string_view key_bytes) {
    const pannier::Object owned = ReadObject(*object);
    return cache->cache.PutObject(key_bytes, owned, ReadPutOptionsFor(owned, options));
  };
  return GuardPut(put, cache, key, key_size, options, object);
}

pannier_status pannier_reserve(pannier_cache* cache, const void* key, size_t key_size, size_t size,
                               const pannier_put_options* options, void** data,
                               pannier_reservation** reservation) {
  Set(data);
  Set(reservation);
  const auto reserve = [&](std::string_view key_bytes) {
    auto made = std::make_unique<pannier_reservation>();
    made->reservation = cache->cache.Reserve(key_bytes, size, ReadPutOptions(options));
    if (!made->reservation) return made->reservation.status();
    *data = made->reservation.bytes().data();
    *reservation = made.release();
    return pannier::Status::kOk;
  };
  return GuardPut(reserve, cache, key, key_size, options, data, reservation);
}

pannier_status pannier_commit(pannier_reservation* reservation) {
  const std::unique_ptr<pannier_reservation> owned(reservation);
  return Guard([&] { return owned->reservation.Commit(); }, reservation);
}

void pannier_abandon(pannier_reservation* reservation) { delete reservation; }

pannier_status pannier_erase(pannier_cache* cache, const void* key, size_t key_size) {
  if (cache == nullptr || !Readable(key, key_size)) return FailOnNull();
  return cache->cache.Erase(Bytes(key, key_size)) ? PANNIER_OK : PANNIER_MISS;
}

pannier_status pannier_erase_many(pannier_cache* cache, const pannier_bytes* keys, size_t count,
                                  size_t* erased) {
  Set(erased);
  if (cache == nullptr || !AllReadable(keys, count)) return FailOnNull();
  size_t total = 0;
  std::array<std::string_view, kBatchSize> views;
  for (size_t first = 0; first < count; first += kBatchSize) {
    total +=
        cache->cache.EraseMany(ViewsOf({keys + first, std::min(kBatchSize, count - first)}, views));
  }
  Set(erased, total);
  return PANNIER_OK;
}

pannier_status pannier_erase_tag(pannier_cache* cache, const void* tag, size_t tag_size) {
  return Guard([&] { cache->cache.EraseTag(CheckedBytes(tag, tag_size)); }, cache);
}

pannier_status pannier_erase_prefix(pannier_cache* cache, const void* prefix, size_t prefix_size,
                                    size_t* erased) {
  Set(erased);
  return Guard([&] { Set(erased, cache->cache.ErasePrefix(CheckedBytes(prefix, prefix_size))); },
               cache);
}

pannier_status pannier_erase_if(pannier_cache* cache, pannier_entry_callback predicate,
                                void* context, size_t* erased) {
  Set(erased);
  return Guard([&] { Set(erased, cache->cache.EraseIf(CallbackOf(predicate, context))); }, cache,
               predicate);
}

pannier_status pannier_clear(pannier_cache* cache) {
  return Guard([&] { cache->cache.Clear(); }, cache);
}

pannier_status pannier_for_each(pannier_cache* cache, pannier_entry_callback visit, void* context) {
  return Guard([&] { cache->cache.ForEach(CallbackOf(visit, context)); }, cache, visit);
}
