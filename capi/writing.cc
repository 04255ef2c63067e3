// Putting, erasing and going through the entries.

#include <memory>
#include <new>

#include "support.h"

using namespace pannier::capi;  // NOLINT(google-build-using-namespace)

struct pannier_reservation {
  pannier::Reservation reservation;
};

namespace {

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

const pannier::PutOptions kNoOptions;

// Never 0, which a put would take for the default lifetime.
uint64_t LifetimeForC(std::chrono::milliseconds ttl) {
  return ttl == pannier::kForever ? PANNIER_FOREVER : std::max<uint64_t>(ttl.count(), 1);
}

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
