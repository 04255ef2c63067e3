#include "store.h"

#include <lz4.h>

#include <algorithm>
#include <array>
#include <new>
#include <string>

namespace pannier::python {
namespace {

// Enough for their waits to overlap, and few enough that their pins hold little of the budget.
constexpr size_t kKeysAtOnce = 32;

// A caller's buffer, which cannot be resized or freed while this lives.
class WritableBuffer {
 public:
  explicit WritableBuffer(nb::handle owner) {
    if (Enter([&] { return PyObject_GetBuffer(owner.ptr(), &buffer_, PyBUF_WRITABLE); }) == 0)
      return;
    PyErr_Clear();
    PyErr_Format(PyExc_TypeError,
                 "the buffer must be writable and contiguous, as a bytearray is; this %s is not",
                 Py_TYPE(owner.ptr())->tp_name);
    throw nb::python_error();
  }
  WritableBuffer(const WritableBuffer&) = delete;
  WritableBuffer& operator=(const WritableBuffer&) = delete;
  ~WritableBuffer() { PyBuffer_Release(&buffer_); }

  char* data() const { return static_cast<char*>(buffer_.buf); }
  size_t size() const { return static_cast<size_t>(buffer_.len); }

 private:
  Py_buffer buffer_ = {};
};

// Here and not in pannier_get, where it could not be known in time that the value is large.
void Decompress(Pin& pin) {
  const GilRelease release(pin.original_size >= kLargeCopy);
  const std::string_view block = pin.bytes();
  const int size = static_cast<int>(pin.original_size);
  pin.original = std::make_unique_for_overwrite<char[]>(size);
  const int made =
      LZ4_decompress_safe(block.data(), pin.original.get(), static_cast<int>(block.size()), size);
  if (made != size) throw std::runtime_error("a compressed value is damaged");
  pannier_release(&pin.value);
}

void RequireBytes(const Pin& pin) {
  if (ObjectIn(pin.bytes()) != nullptr) {
    throw nb::type_error("the value is a live object, which has no stored bytes; use get");
  }
}

// Calls `visit` with each key, without the GIL, until it returns false.
template <typename Visit>
void ForEachKey(Store& store, Visit visit) {
  const auto call = [](void* context, const pannier_entry* entry) -> int {
    return (*static_cast<Visit*>(context))(View(entry->key));
  };
  store.Run(pannier_for_each, +call, &visit);
}

}  // namespace

PutOptions::PutOptions(const nb::tuple& from) {
  c.struct_size = sizeof c;
  if (!from[0].is_none()) {
    c.cost = nb::cast<double>(from[0]);
    c.flags |= PANNIER_PUT_ZERO_COST;
  }
  if (!from[1].is_none()) {
    c.ttl_ms = nb::cast<uint64_t>(from[1]);
    c.flags |= PANNIER_PUT_ZERO_TTL;
  }
  for (const nb::handle tag : nb::cast<nb::tuple>(from[2])) {
    const auto bytes = nb::cast<nb::bytes>(tag);
    tags_.push_back({bytes.data(), bytes.size()});
  }
  c.tags = tags_.data();
  c.tag_count = tags_.size();
}

Store::Store(const char* settings, Codec codec, nb::object hook, uint32_t kinds)
    : codec_(std::move(codec)), hook_(std::move(hook)) {
  const pannier_hook c_hook = {sizeof c_hook, kinds, hook_.is_none() ? nullptr : Tell, this};
  Check(WithoutGil([&] { return pannier_open_with_hook(settings, &c_hook, &cache_); }));
  compresses_ =
      std::string_view(pannier_settings(cache_)).find("compression=lz4") != std::string_view::npos;
  has_server_ = pannier_has_server(cache_) != 0;
}

void Store::Close() noexcept {
  closed_ = true;
  if (uses_ != 0 || cache_ == nullptr) return;
  // The library would wait for that thread, and the process is about to end anyway.
  if (has_server_ && HasStrandedVisitor()) return;
  WithoutGil([cache = std::exchange(cache_, nullptr)] { pannier_close(cache); });
}

void Store::Tell(void* context, const pannier_event* event) {
  CallBack([&] {
    const Store& store = *static_cast<const Store*>(context);
    if (store.closed_) return;
    CallPython(store.hook_, nb::int_(event->kind), NewBytes(View(event->key)),
               nb::int_(event->size), nb::float_(event->cost),
               nb::int_(static_cast<int>(event->cause)), nb::int_(static_cast<int>(event->status)));
  });
}

bool Store::Fetch(const Use& use, std::string_view key, Pin& pin) const {
  if (!compresses_) return Check(pannier_get(use.cache(), key.data(), key.size(), &pin.value));
  pannier_compression compression = PANNIER_COMPRESSION_NONE;
  const bool hit = Check(pannier_get_stored(use.cache(), key.data(), key.size(), &pin.value,
                                            &compression, &pin.original_size));
  if (compression == PANNIER_COMPRESSION_LZ4) Decompress(pin);
  return hit;
}

nb::object Store::Get(nb::handle key) {
  const Use use(*this);
  Pin pin;
  const bool is_own_bytes =
      PyUnicode_CheckExact(key.ptr()) && PyUnicode_IS_COMPACT_ASCII(key.ptr());
  const bool hit = is_own_bytes ? Fetch(use, AsciiOf(key.ptr()), pin)
                                : Fetch(use, codec_.EncodeKey(key).view(), pin);
  return hit ? codec_.DecodeValue(pin.bytes()) : nb::object();
}

void Store::FetchMany(const Use& use, const nb::tuple& keys, size_t first,
                      std::span<Pin> pins) const {
  if (compresses_) {
    for (Pin& pin : pins) Fetch(use, codec_.EncodeKey(keys[first++]).view(), pin);
    return;
  }
  std::array<std::string, kKeysAtOnce> encoded;
  std::array<pannier_bytes, kKeysAtOnce> names = {};
  std::array<pannier_value, kKeysAtOnce> values = {};
  for (size_t i = 0; i < pins.size(); ++i) {
    encoded[i] = codec_.EncodeKey(keys[first + i]).view();
    names[i] = {encoded[i].data(), encoded[i].size()};
  }
  const pannier_status status =
      pannier_get_many(use.cache(), names.data(), pins.size(), values.data());
  for (size_t i = 0; i < pins.size(); ++i) pins[i].value = values[i];
  Check(status);
}

nb::list Store::GetMany(const nb::tuple& keys, nb::handle absent) {
  const Use use(*this);
  nb::list values = NewList();
  for (size_t first = 0; first < keys.size(); first += kKeysAtOnce) {
    std::array<Pin, kKeysAtOnce> room;
    const std::span pins(room.data(), std::min(kKeysAtOnce, keys.size() - first));
    FetchMany(use, keys, first, pins);
    for (const Pin& pin : pins) {
      const std::string_view stored = pin.bytes();
      values.append(stored.data() != nullptr ? codec_.DecodeValue(stored) : nb::borrow(absent));
    }
  }
  return values;
}

nb::object Store::Take(nb::handle key) {
  const Use use(*this);
  const Encoded encoded = codec_.EncodeKey(key);
  Pin pin;
  // Of those who race for a value, only one erases it.
  const bool taken = Fetch(use, encoded.view(), pin) &&
                     Check(pannier_erase(use.cache(), encoded.data(), encoded.size()));
  return taken ? codec_.DecodeValue(pin.bytes()) : nb::object();
}

nb::object Store::GetView(nb::handle key) {
  const Use use(*this);
  Pin pin;
  if (!Fetch(use, codec_.EncodeKey(key).view(), pin)) return {};
  RequireBytes(pin);
  const nb::object owner = nb::cast(std::move(pin));
  return Owned(Enter([&] { return PyMemoryView_FromObject(owner.ptr()); }));
}

nb::tuple Store::GetWithToken(nb::handle key, nb::handle absent) {
  const Use use(*this);
  const Encoded name = codec_.EncodeKey(key);
  Pin pin;
  uint64_t token = 0;
  const bool hit =
      Check(pannier_get_with_token(use.cache(), name.data(), name.size(), &pin.value, &token));
  const nb::object value = hit ? codec_.DecodeValue(pin.bytes()) : nb::borrow(absent);
  const nb::int_ number(token);
  return nb::borrow<nb::tuple>(
      Owned(Enter([&] { return PyTuple_Pack(2, value.ptr(), number.ptr()); })));
}

// From a pin, since pannier_get_into would copy the header too, and need room for it.
nb::object Store::GetInto(nb::handle key, nb::handle buffer) {
  const Use use(*this);
  const WritableBuffer room(buffer);
  Pin pin;
  if (!Fetch(use, codec_.EncodeKey(key).view(), pin)) return nb::none();
  RequireBytes(pin);
  const std::string_view payload = Payload(pin.bytes());
  if (payload.size() > room.size()) {
    const nb::object error =
        CallPython(error_from_status, nb::int_(static_cast<int>(PANNIER_BUFFER_TOO_SMALL)),
                   NewBytes("the value has " + std::to_string(payload.size()) +
                            " bytes, and the buffer only " + std::to_string(room.size())),
                   nb::int_(0));
    error.attr("size") = payload.size();
    Raise(error);
  }
  WithoutGil([&] { payload.copy(room.data(), payload.size()); }, payload.size() >= kLargeCopy);
  return nb::int_(payload.size());
}

bool Store::Contains(nb::handle key) {
  const Use use(*this);
  const Encoded encoded = codec_.EncodeKey(key);
  return Check(pannier_contains(use.cache(), encoded.data(), encoded.size()));
}

bool Store::Erase(nb::handle key) {
  const Use use(*this);
  const Encoded encoded = codec_.EncodeKey(key);
  return Check(pannier_erase(use.cache(), encoded.data(), encoded.size()));
}

pannier_object Store::Hold(nb::handle value) {
  return objects_.Hold(value, nb::cast<uint64_t>(CallPython(codec_.weigh, value)));
}

pannier_status Store::Write(const Use& use, std::string_view key, nb::handle value,
                            const pannier_put_options* options) {
  if (codec_.KeepsAlive(value)) {
    const pannier_object object = Hold(value);
    return pannier_put_object(use.cache(), key.data(), key.size(), &object, options);
  }
  const Encoded body = codec_.EncodeValue(value);
  const GilRelease release(body.size() >= kLargeCopy);
  return pannier_put(use.cache(), key.data(), key.size(), body.data(), body.size(), options);
}

void Store::Put(nb::handle key, nb::handle value) {
  const Use use(*this);
  Check(Write(use, codec_.EncodeKey(key).view(), value, nullptr));
}

nb::list Store::Keys(size_t limit) {
  std::vector<std::string> keys;
  bool out_of_memory = false;
  ForEachKey(*this, [&](std::string_view key) {
    try {
      keys.emplace_back(key);
    } catch (const std::bad_alloc&) {
      out_of_memory = true;
    }
    return keys.size() < limit && !out_of_memory;
  });
  if (out_of_memory) throw std::bad_alloc();
  nb::list list = NewList();
  for (const std::string& key : keys) list.append(NewBytes(key));
  return list;
}

size_t Store::CountPrefix(std::string_view prefix) {
  size_t count = 0;
  ForEachKey(*this, [&](std::string_view key) {
    count += key.starts_with(prefix) ? 1 : 0;
    return true;
  });
  return count;
}

int Store::Traverse(PyObject* self, visitproc visit, void* arg) {
  Py_VISIT(Py_TYPE(self));
  if (!nb::inst_ready(self)) return 0;
  const Store& store = *nb::inst_ptr<Store>(self);
  Py_VISIT(store.codec_.encode_key.ptr());
  Py_VISIT(store.codec_.dumps.ptr());
  Py_VISIT(store.codec_.loads.ptr());
  Py_VISIT(store.codec_.weigh.ptr());
  Py_VISIT(store.hook_.ptr());
  return store.objects_.Traverse(visit, arg);
}

int Store::Clear(PyObject* self) {
  if (!nb::inst_ready(self)) return 0;
  Store& store = *nb::inst_ptr<Store>(self);
  store.Close();
  store.codec_ = {nb::none(), nb::none(), nb::none(), nb::none()};
  store.hook_ = nb::none();
  return 0;
}

}  // namespace pannier::python
