// The base of pannier.Cache: the calls that must be fast, and the life of the C cache.
#ifndef PANNIER_PYTHON_STORE_H_
#define PANNIER_PYTHON_STORE_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "codec.h"

namespace pannier::python {

// A value that was read from the cache.
struct Pin {
  Pin() = default;
  Pin(Pin&& other) noexcept
      : value(std::exchange(other.value, {})),
        original(std::move(other.original)),
        original_size(other.original_size) {}
  ~Pin() { pannier_release(&value); }

  std::string_view bytes() const {
    return original != nullptr ? std::string_view(original.get(), original_size)
                               : View(pannier_bytes{value.data, value.size});
  }

  pannier_value value = {};
  // What stands in for the pin, where the value was compressed.
  std::unique_ptr<char[]> original;
  uint64_t original_size = 0;
};

// The C form of a (cost, ttl_ms, tags) that Python has checked. It points into that tuple.
class PutOptions {
 public:
  explicit PutOptions(const nb::tuple& from);

  pannier_put_options c = {};

 private:
  std::vector<pannier_bytes> tags_;
};

// The GIL guards every field.
class Store {
 public:
  // Keeps the C cache open for one call, during which the GIL may be let go or a hook may close it.
  class Use {
   public:
    explicit Use(Store& store, bool even_if_closed = false) : store_(store) {
      if (store.closed_ && !even_if_closed) Raise(kClosed, "the cache is closed");
      ++store.uses_;
    }
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;
    ~Use() {
      if (--store_.uses_ == 0 && store_.closed_) store_.Close();
    }

    pannier_cache* cache() const { return store_.cache_; }

   private:
    Store& store_;
  };

  // With a hook or live objects, the settings must start no maintenance thread, since _upkeep.py
  // does its job.
  Store(const char* settings, Codec codec, nb::object hook, uint32_t kinds);
  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;
  ~Store() { Close(); }

  // Later calls fail. The memory goes when the calls in progress have ended.
  void Close() noexcept;
  bool closed() const { return closed_; }
  bool has_server() const { return has_server_; }
  const Codec& codec() const { return codec_; }

  // Weighs a live object, and makes the reference to it that the library is then to be given.
  pannier_object Hold(nb::handle value);
  // Stores a value in either form.
  pannier_status Write(const Use& use, std::string_view key, nb::handle value,
                       const pannier_put_options* options);

  // Each of these returns a null object for a miss.
  nb::object Get(nb::handle key);
  nb::object Take(nb::handle key);
  nb::object GetView(nb::handle key);

  // Each key's value, or `absent`.
  nb::list GetMany(const nb::tuple& keys, nb::handle absent);

  // The value or `absent`, and the token.
  nb::tuple GetWithToken(nb::handle key, nb::handle absent);
  // Copies what a view would show. Returns its size, or None for a miss.
  nb::object GetInto(nb::handle key, nb::handle buffer);

  bool Contains(nb::handle key);
  bool Erase(nb::handle key);
  void Put(nb::handle key, nb::handle value);

  // At most `limit` encoded keys.
  nb::list Keys(size_t limit);
  size_t CountPrefix(std::string_view prefix);

  // Makes a call that may take long: `function(cache, arguments...)`, without the GIL.
  template <typename Function, typename... Arguments>
  void Run(Function function, Arguments... arguments) {
    const Use use(*this);
    Check(WithoutGil([&] { return function(use.cache(), arguments...); }));
  }

  // For the garbage collector, since a live object, a hook or a serializer may refer to its cache.
  static int Traverse(PyObject* self, visitproc visit, void* arg);
  static int Clear(PyObject* self);

 private:
  static void Tell(void* context, const pannier_event* event);
  bool Fetch(const Use& use, std::string_view key, Pin& pin) const;
  // For as many keys as there are pins, from `first` on. A miss leaves its pin empty.
  void FetchMany(const Use& use, const nb::tuple& keys, size_t first, std::span<Pin> pins) const;

  pannier_cache* cache_ = nullptr;
  size_t uses_ = 0;
  bool closed_ = false;
  bool compresses_ = false;
  bool has_server_ = false;
  Codec codec_;
  nb::object hook_;
  Objects objects_;
};

}  // namespace pannier::python

#endif  // PANNIER_PYTHON_STORE_H_
