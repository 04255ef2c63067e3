#include "writing.h"

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "pending.h"

namespace pannier::python {
namespace {

using nb::literals::operator""_a;

// A batch of this many takes about as long as a large copy, so it too runs without the GIL.
constexpr size_t kLargeBatch = 256;

pannier_bytes BytesOf(std::string_view bytes) { return {bytes.data(), bytes.size()}; }

// What a whole view from Store::GetView pins, with its header. Empty for any other memoryview.
std::string_view StoredBehind(nb::handle view) {
  const Py_buffer& buffer = *PyMemoryView_GET_BUFFER(view.ptr());
  if (buffer.obj == nullptr || !nb::isinstance<Pin>(buffer.obj)) return {};
  const std::string_view stored = nb::inst_ptr<Pin>(buffer.obj)->bytes();
  const std::string_view payload = Payload(stored);
  const bool whole = buffer.buf == payload.data() && buffer.len == std::ssize(payload) &&
                     PyBuffer_IsContiguous(&buffer, 'C') != 0;
  return whole ? stored : std::string_view();
}

// Calls put(form) with each form in which the cache may hold `expected`, until it returns true.
template <typename Put>
bool PutOverAnyForm(const Codec& codec, nb::handle expected, Put put) {
  if (codec.KeepsAlive(expected)) return put(View(pannier_bytes{MarkObject(expected), 0}));
  if (PyMemoryView_Check(expected.ptr())) {
    // A view of its own, since a hook or another thread may release the caller's meanwhile.
    const nb::object view = Owned(Enter([&] { return PyMemoryView_FromObject(expected.ptr()); }));
    const Encoded as_bytes = codec.EncodeValue(view);
    const std::string_view stored = StoredBehind(view);
    return put(as_bytes.view()) || (!stored.empty() && stored != as_bytes.view() && put(stored));
  }
  const Encoded usual = codec.EncodeValue(expected);
  if (put(usual.view())) return true;
  const std::optional<int64_t> number = AsCounter(expected);
  if (!number) return false;
  // An int is in the serializer's form in a snapshot of release 1.0, and in digits once it is a
  // counter.
  if (codec.ints_as_digits) return put(codec.Serialize(expected).view());
  return put(Encoded(*number).view());
}

// `if_value` holds the value that the key must have, or nothing. Returns false where a condition
// did not hold.
bool Put(Store& store, nb::handle key, nb::handle value, const nb::tuple& options, uint32_t flags,
         const nb::tuple& if_value, uint64_t if_token) {
  PutOptions put(options);
  put.c.flags |= flags;
  put.c.if_token = if_token;
  const Store::Use use(store);
  const Encoded name = store.codec().EncodeKey(key);
  const auto attempt = [&](const pannier_bytes* expected) {
    pannier_put_options chosen = put.c;
    chosen.if_value = expected;
    const pannier_status status = store.Write(use, name.view(), value, &chosen);
    return status != PANNIER_CONFLICT && Check(status);
  };
  if (if_value.empty()) return attempt(nullptr);
  return PutOverAnyForm(store.codec(), if_value[0], [&](std::string_view form) {
    const pannier_bytes expected = BytesOf(form);
    return attempt(&expected);
  });
}

nb::list FormsOf(Store& store, nb::handle expected) {
  const Store::Use use(store);
  nb::list forms = NewList();
  PutOverAnyForm(store.codec(), expected, [&](std::string_view form) {
    forms.append(NewBytes(form));
    return false;
  });
  return forms;
}

// `if_value` is None, or one of FormsOf.
Pending StartPut(Store& store, nb::handle key, nb::handle value, const nb::tuple& options,
                 uint32_t flags, nb::handle if_value, uint64_t if_token) {
  PutOptions put(options);
  put.c.flags |= flags;
  put.c.if_token = if_token;
  pannier_bytes expected = {};
  if (!if_value.is_none()) {
    expected = BytesOf(View(nb::cast<nb::bytes>(if_value)));
    put.c.if_value = &expected;
  }
  return Pending(store, [&](pannier_cache* cache, pannier_future** future) {
    const Encoded name = store.codec().EncodeKey(key);
    const Encoded body = store.codec().EncodeValue(value);
    const GilRelease release(body.size() >= kLargeCopy);
    return pannier_put_async(cache, name.data(), name.size(), body.data(), body.size(), &put.c,
                             future);
  });
}

Pending StartIncrement(Store& store, nb::handle key, int64_t delta, const nb::tuple& options,
                       uint32_t flags) {
  PutOptions put(options);
  put.c.flags |= flags;
  return Pending(store, [&](pannier_cache* cache, pannier_future** future) {
    const Encoded name = store.codec().EncodeKey(key);
    return pannier_increment_async(cache, name.data(), name.size(), delta, &put.c, kIntegerValue,
                                   future);
  });
}

Pending StartTouch(Store& store, nb::handle key, uint64_t ttl_ms) {
  return Pending(store, [&](pannier_cache* cache, pannier_future** future) {
    const Encoded name = store.codec().EncodeKey(key);
    return pannier_touch_async(cache, name.data(), name.size(), ttl_ms, future);
  });
}

// Returns None where a condition did not hold.
nb::object Increment(Store& store, nb::handle key, int64_t delta, const nb::tuple& options,
                     uint32_t flags) {
  PutOptions put(options);
  put.c.flags |= flags;
  const Store::Use use(store);
  const Encoded name = store.codec().EncodeKey(key);
  int64_t sum = 0;
  const pannier_status status =
      pannier_increment(use.cache(), name.data(), name.size(), delta, &put.c, kIntegerValue, &sum);
  if (status == PANNIER_CONFLICT) return nb::none();
  Check(status);
  return nb::int_(sum);
}

bool Touch(Store& store, nb::handle key, uint64_t ttl_ms) {
  const Store::Use use(store);
  const Encoded name = store.codec().EncodeKey(key);
  return Check(pannier_touch(use.cache(), name.data(), name.size(), ttl_ms));
}

// 0 for a miss.
uint64_t GetTtl(Store& store, nb::handle key) {
  const Store::Use use(store);
  const Encoded name = store.codec().EncodeKey(key);
  uint64_t ttl_ms = 0;
  Check(pannier_get_ttl(use.cache(), name.data(), name.size(), &ttl_ms));
  return ttl_ms;
}

// Keys or values, all encoded before any is used, so that a bad one changes nothing.
class Batch {
 public:
  using Encode = Encoded (Codec::*)(nb::handle) const;

  Batch(const Codec& codec, Encode encode, const nb::tuple& objects) {
    views_.reserve(objects.size());
    for (const nb::handle object : objects) {
      views_.push_back(BytesOf(items_.emplace_back(codec, encode, object).encoded.view()));
      bytes_ += views_.back().size;
    }
  }

  const pannier_bytes* data() const { return views_.data(); }
  bool large() const { return views_.size() >= kLargeBatch || bytes_ >= kLargeCopy; }

 private:
  // An Encoded cannot move, so it is made in its place.
  struct Item {
    Item(const Codec& codec, Encode encode, nb::handle object) : encoded((codec.*encode)(object)) {}
    Encoded encoded;
  };

  std::deque<Item> items_;
  std::vector<pannier_bytes> views_;
  size_t bytes_ = 0;
};

// Takes as many values as keys, and returns the keys that were not stored.
nb::list PutMany(Store& store, const nb::tuple& keys, const nb::tuple& values,
                 const nb::tuple& options, uint32_t flags) {
  PutOptions put(options);
  put.c.flags |= flags;
  const Store::Use use(store);
  const Batch names(store.codec(), &Codec::EncodeKey, keys);
  const Batch bodies(store.codec(), &Codec::EncodeValue, values);
  std::vector<pannier_status> statuses(keys.size());
  const auto call = [&] {
    pannier_put_many(use.cache(), names.data(), bodies.data(), statuses.size(), &put.c,
                     statuses.data());
  };
  WithoutGil(call, bodies.large() || (flags != 0 && store.has_server()));
  nb::list left_out = NewList();
  for (size_t i = 0; i < statuses.size(); ++i) {
    const pannier_status status = statuses[i];
    // Other refusals are the cache's own business, but these are the caller's mistakes.
    if (status == PANNIER_BAD_COST || status == PANNIER_BAD_TAGS ||
        status == PANNIER_NOT_FLEET_WIDE) {
      Raise(status, pannier_describe(status));
    }
    if (status != PANNIER_OK) left_out.append(keys[i]);
  }
  return left_out;
}

size_t EraseMany(Store& store, const nb::tuple& keys) {
  const Store::Use use(store);
  const Batch names(store.codec(), &Codec::EncodeKey, keys);
  const size_t count = keys.size();
  size_t erased = 0;
  const auto call = [&] { return pannier_erase_many(use.cache(), names.data(), count, &erased); };
  Check(WithoutGil(call, names.large()));
  return erased;
}

}  // namespace

void DefineWriting(nb::class_<Store>& type) {
  constexpr auto kKey = "key"_a.none();
  type.def("_put", Put, kKey, "value"_a.none(), "options"_a, "flags"_a, "if_value"_a, "if_token"_a)
      .def("_increment", Increment, kKey, "delta"_a, "options"_a, "flags"_a)
      .def("_touch", Touch, kKey, "ttl_ms"_a)
      .def("_forms_of", FormsOf, "expected"_a.none())
      .def("_start_put", StartPut, kKey, "value"_a.none(), "options"_a, "flags"_a,
           "if_value"_a.none(), "if_token"_a)
      .def("_start_increment", StartIncrement, kKey, "delta"_a, "options"_a, "flags"_a)
      .def("_start_touch", StartTouch, kKey, "ttl_ms"_a)
      .def("_get_ttl", GetTtl, kKey)
      .def("_put_many", PutMany)
      .def("_erase_many", EraseMany);
}

}  // namespace pannier::python
