#ifndef PANNIER_VALUE_H_
#define PANNIER_VALUE_H_

#include <cstddef>
#include <string_view>
#include <utility>

#include "pannier/export.h"

namespace pannier {

// A pinned value, or nothing. The bytes are the cache's own, at no particular alignment. They stay
// valid and unchanged until the Value is destroyed or reset, whatever happens to the key or the
// cache, and they count against the budget for as long. A Value may move to another thread.
class PANNIER_EXPORT Value {
 public:
  // A pin without its Value, for carrying through code that runs no destructors.
  struct Raw {
    const char* data = nullptr;
    size_t size = 0;
    // These two are the library's own. An owner with no pin marks a lack of memory.
    void* pin = nullptr;
    void* owner = nullptr;
  };

  // A Value with a copy of its own, which belongs to no cache. Throws std::bad_alloc.
  static Value Copy(std::string_view bytes);

  Value() = default;
  // Takes back a pin that Detach gave out.
  explicit Value(const Raw& raw) noexcept : raw_(raw) {}
  Value(Value&& other) noexcept : raw_(other.Detach()) {}
  Value& operator=(Value&& other) noexcept {
    Value taken(std::move(other));
    std::swap(raw_, taken.raw_);
    return *this;
  }
  ~Value() {
    if (raw_.pin != nullptr) Unpin(raw_.pin, raw_.owner);
  }

  // True for a hit, even where the value is empty.
  explicit operator bool() const noexcept { return raw_.pin != nullptr; }

  // Whether it is empty because there was no memory to decompress the key's value into.
  bool out_of_memory() const noexcept { return raw_.pin == nullptr && raw_.owner != nullptr; }

  const char* data() const noexcept { return raw_.data; }
  size_t size() const noexcept { return raw_.size; }
  std::string_view view() const noexcept { return {raw_.data, raw_.size}; }

  // A further pin on the same bytes.
  Value Share() const noexcept;

  // Releases the pin now.
  void Reset() noexcept { *this = Value(); }

  // Gives up the pin without releasing it. The caller releases it by making a Value of it again.
  [[nodiscard]] Raw Detach() noexcept { return std::exchange(raw_, {}); }

 private:
  static void Unpin(void* pin, void* owner) noexcept;

  Raw raw_;
};

}  // namespace pannier

#endif  // PANNIER_VALUE_H_
