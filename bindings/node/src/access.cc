// Reads and writes beyond a Map's: lifetimes, counters, tokens, the caller's buffer and batches.
// lib/addon.d.ts gives each function's arguments.

#include <algorithm>
#include <limits>
#include <optional>

#include "handle.h"
#include "values.h"

namespace pannier::node {
namespace {

// A batch is read in parts of this many, since each Bytes has a kilobyte of room in itself.
constexpr uint32_t kPartSize = 32;

napi_value Touch(const Call& call) {
  const Bytes key(call, call[1]);
  return call.Boolean(
      Found(pannier_touch(CacheOf(call), key.data(), key.size(), call.ToCount(call[2]))));
}

napi_value GetTtl(const Call& call) {
  const Bytes key(call, call[1]);
  uint64_t ms = 0;
  if (!Found(pannier_get_ttl(CacheOf(call), key.data(), key.size(), &ms))) return nullptr;
  return call.Number(ms == PANNIER_FOREVER ? std::numeric_limits<double>::infinity()
                                           : static_cast<double>(ms));
}

napi_value Increment(const Call& call) {
  const Bytes key(call, call[1]);
  const int64_t delta = call.ToInteger(call[2]).value_or(0);
  int64_t sum = 0;
  const pannier_status status = WithOptions(call, call[3], [&](const pannier_put_options* options) {
    return pannier_increment(CacheOf(call), key.data(), key.size(), delta, options, kIntegerMark,
                             &sum);
  });
  // Its only condition is ifPresent.
  if (status == PANNIER_CONFLICT) throw Failure(status, pannier_describe(PANNIER_MISS));
  Check(status);
  return call.Integer(sum);
}

napi_value GetWithToken(const Call& call) {
  const Bytes key(call, call[1]);
  Pin value;
  uint64_t token = 0;
  if (Found(pannier_get_with_token(CacheOf(call), key.data(), key.size(), &value, &token))) {
    Check(napi_set_named_property(call.env(), call[2], "value", CopyValue(call, View(value))));
  }
  napi_value result = nullptr;
  Check(napi_create_bigint_uint64(call.env(), token, &result));
  return result;
}

// From a pin, since pannier_get_into would copy the mark too, and need room for it.
napi_value GetInto(const Call& call) {
  const Bytes key(call, call[1]);
  void* room = nullptr;
  size_t capacity = 0;
  Check(napi_get_typedarray_info(call.env(), call[2], nullptr, &capacity, &room, nullptr, nullptr));
  Pin value;
  if (!Found(pannier_get(CacheOf(call), key.data(), key.size(), &value))) return nullptr;
  const std::string_view payload = Payload(View(value));
  if (payload.size() <= capacity) payload.copy(static_cast<char*>(room), payload.size());
  return call.Number(payload.size());
}

// A part of an array of keys, or with Bytes::AsValue of values.
class Part {
 public:
  template <typename... Kind>
  const pannier_bytes* Read(const Env& js, napi_value array, uint32_t first, uint32_t count,
                            Kind... kind) {
    for (uint32_t i = 0; i < count; ++i) {
      const Bytes& item = items_[i].emplace(js, js.Element(array, first + i), kind...);
      views_[i] = {item.data(), item.size()};
    }
    return views_.data();
  }

  const pannier_bytes* Read(const Env& js, std::span<const napi_value> keys) {
    for (size_t i = 0; i < keys.size(); ++i) {
      const Bytes& key = items_[i].emplace(js, keys[i]);
      views_[i] = {key.data(), key.size()};
    }
    return views_.data();
  }

 private:
  std::array<std::optional<Bytes>, kPartSize> items_;
  std::array<pannier_bytes, kPartSize> views_ = {};
};

// The values of a part, which are released when it leaves scope.
struct Pins : std::array<pannier_value, kPartSize> {
  Pins() : array{} {}
  Pins(const Pins&) = delete;
  Pins& operator=(const Pins&) = delete;
  ~Pins() {
    for (pannier_value& value : *this) pannier_release(&value);
  }
};

// One part. Keys and values pass as arguments, since Node-API takes as long as a get to read or
// write an element of an array.
napi_value GetMany(const Call& call) {
  std::array<napi_value, 1 + kPartSize> arguments = {};
  const std::span items = std::span(arguments).subspan(1, call.ReadAll(arguments) - 1);
  Part keys;
  Pins values;
  Found(pannier_get_many(CacheOf(call), keys.Read(call, items), items.size(), values.data()));
  napi_value undefined = nullptr;
  Check(napi_get_undefined(call.env(), &undefined));
  for (size_t i = 0; i < items.size(); ++i) {
    items[i] = values[i].data == nullptr ? undefined : CopyValue(call, View(values[i]));
  }
  return call.Use(Helper::kMakeArray, items);
}

napi_value PutMany(const Call& call) {
  pannier_cache* const cache = CacheOf(call);
  const uint32_t total = call.Length(call[1]);
  const PutOptions options(call, call[3]);
  Part keys;
  Part values;
  std::array<pannier_status, kPartSize> statuses = {};
  napi_value left_out = nullptr;
  uint32_t length = 0;
  Check(napi_create_array(call.env(), &left_out));
  for (uint32_t first = 0; first < total; first += kPartSize) {
    const uint32_t count = std::min(kPartSize, total - first);
    pannier_put_many(cache, keys.Read(call, call[1], first, count),
                     values.Read(call, call[2], first, count, Bytes::AsValue()), count,
                     options.get(), statuses.data());
    for (uint32_t i = 0; i < count; ++i) {
      if (statuses[i] == PANNIER_OK) continue;
      // Other refusals are the cache's own business, but these are the caller's mistakes.
      if (statuses[i] == PANNIER_BAD_COST || statuses[i] == PANNIER_BAD_TAGS ||
          statuses[i] == PANNIER_NOT_FLEET_WIDE) {
        throw Failure(statuses[i], pannier_describe(statuses[i]));
      }
      Check(napi_set_element(call.env(), left_out, length++, call.Number(first + i)));
    }
  }
  return left_out;
}

napi_value EraseMany(const Call& call) {
  pannier_cache* const cache = CacheOf(call);
  const uint32_t total = call.Length(call[1]);
  Part keys;
  size_t sum = 0;
  for (uint32_t first = 0; first < total; first += kPartSize) {
    const uint32_t count = std::min(kPartSize, total - first);
    size_t erased = 0;
    Check(pannier_erase_many(cache, keys.Read(call, call[1], first, count), count, &erased));
    sum += erased;
  }
  return call.Number(sum);
}

constexpr std::array kFunctions = {
    Function{"touch", Callback<Touch>},         Function{"getTtl", Callback<GetTtl>},
    Function{"increment", Callback<Increment>}, Function{"getWithToken", Callback<GetWithToken>},
    Function{"getInto", Callback<GetInto>},     Function{"putMany", Callback<PutMany>},
    Function{"eraseMany", Callback<EraseMany>}, Function{"getMany", Callback<GetMany>},
};

}  // namespace

std::span<const Function> AccessFunctions() { return kFunctions; }

}  // namespace pannier::node
