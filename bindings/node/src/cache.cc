// Opening, reading and writing. lib/addon.d.ts gives each function's arguments.

#include <exception>
#include <utility>

#include "handle.h"
#include "values.h"

namespace pannier::node {
namespace {

napi_value Open(const Call& call) {
  const Bytes settings(call, call[0]);
  const Bytes id(call, call[1]);
  auto events = call.IsUndefined(call[2]) ? nullptr : call.Unwrap<Subscription>(call[2]).queue();
  return call.Wrap(
      std::make_unique<Handle>(OpenCache(settings.c_str(), id.c_str(), std::move(events))));
}

napi_value Attach(const Call& call) {
  return call.Wrap(std::make_unique<Handle>(FindCache(Bytes(call, call[0]).c_str())));
}

napi_value Close(const Call& call) {
  call.Unwrap<Handle>(call[0]).reset();
  return nullptr;
}

napi_value Read(const Call& call, std::string_view key) {
  Pin value;
  if (!Found(pannier_get(CacheOf(call), key.data(), key.size(), &value))) return nullptr;
  const std::string_view stored = View(value);
  if (stored.starts_with(kStringMark)) return call.String(stored.substr(kStringMark.size()));
  return CopyValue(call, stored);
}

napi_value Get(const Call& call) {
  const Bytes key(call, call[1]);
  return Read(call, {key.data(), key.size()});
}

// A hit is so short that each call within it counts.
[[gnu::flatten]] napi_value GetIfAscii(const Call& call) {
  std::array<char, kRoomForShortText> room;
  const std::optional<std::string_view> key = ReadShortAscii(call, call[1], room.data());
  return key ? Read(call, *key) : call[0];
}

napi_value Put(const Call& call) {
  const Bytes key(call, call[1]);
  const Bytes value(call, call[2], Bytes::AsValue());
  return call.Number(WithOptions(call, call[3], [&](const pannier_put_options* options) {
    return pannier_put(CacheOf(call), key.data(), key.size(), value.data(), value.size(), options);
  }));
}

template <auto kAsk>
napi_value WithKey(const Call& call) {
  const Bytes key(call, call[1]);
  return call.Boolean(Found(kAsk(CacheOf(call), key.data(), key.size())));
}

napi_value ErasePrefix(const Call& call) {
  const Bytes prefix(call, call[1]);
  size_t erased = 0;
  Check(pannier_erase_prefix(CacheOf(call), prefix.data(), prefix.size(), &erased));
  return call.Number(erased);
}

// Copies entries into an array: each key, followed by its value if those are wanted.
struct Listing {
  static int Visit(void* context, const pannier_entry* entry) {
    Listing& self = *static_cast<Listing*>(context);
    napi_handle_scope scope = nullptr;
    try {
      Check(napi_open_handle_scope(self.js.env(), &scope));
      self.Add(CopyKey(self.js, View(entry->key)));
      if (self.with_values) self.Add(CopyValue(self.js, View(entry->value)));
    } catch (const std::exception&) {
      self.error = std::current_exception();
    }
    napi_close_handle_scope(self.js.env(), scope);
    return self.error == nullptr ? 1 : 0;
  }

  void Add(napi_value item) { Check(napi_set_element(js.env(), array, length++, item)); }

  const Env& js;
  bool with_values;
  napi_value array = nullptr;
  uint32_t length = 0;
  std::exception_ptr error = nullptr;
};

template <bool kWithValues>
napi_value List(const Call& call) {
  Listing listing = {call, kWithValues};
  Check(napi_create_array(call.env(), &listing.array));
  Check(pannier_for_each(CacheOf(call), Listing::Visit, &listing));
  if (listing.error != nullptr) std::rethrow_exception(listing.error);
  return listing.array;
}

constexpr std::array kFunctions = {
    Function{"open", Callback<Open>},
    Function{"attach", Callback<Attach>},
    Function{"close", Callback<Close>},
    Function{"get", Callback<Get>},
    Function{"getIfAscii", Callback<GetIfAscii, 2>},
    Function{"put", Callback<Put>},
    Function{"contains", Callback<WithKey<pannier_contains>>},
    Function{"erase", Callback<WithKey<pannier_erase>>},
    Function{"eraseTag", Callback<WithKey<pannier_erase_tag>>},
    Function{"erasePrefix", Callback<ErasePrefix>},
    Function{"keys", Callback<List<false>>},
    Function{"keysAndValues", Callback<List<true>>},
};

}  // namespace

std::span<const Function> CacheFunctions() { return kFunctions; }

}  // namespace pannier::node
