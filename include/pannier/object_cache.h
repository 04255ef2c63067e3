#ifndef PANNIER_OBJECT_CACHE_H_
#define PANNIER_OBJECT_CACHE_H_

#include <chrono>
#include <cstdint>
#include <memory>
#include <string_view>
#include <type_traits>
#include <utility>

#include "pannier/cache.h"
#include "pannier/weigh.h"

namespace pannier {

// An object of type T, pinned as a Value is, or nothing.
template <typename T>
class Pinned {
 public:
  Pinned() = default;
  explicit Pinned(Value value) noexcept : value_(std::move(value)) {}

  explicit operator bool() const noexcept { return get() != nullptr; }
  const T* get() const noexcept { return static_cast<const T*>(address()); }
  const T& operator*() const noexcept { return *get(); }
  const T* operator->() const noexcept { return get(); }

 private:
  const void* address() const noexcept { return value_.data(); }

  Value value_;
};

// An object, and the bytes that it is to be charged. Where that is left at sizeof(T), it is charged
// what Weigh says, if Weigh can judge a T. Any other T that owns memory needs its size given.
template <typename T>
struct Sized {
  std::unique_ptr<T> object = nullptr;
  uint64_t size = sizeof(T);
};

// A cache of live objects of one type, with no serialising. The calls are those of Cache.
// Bytes are no T, so a `static.snapshot` for it must be planned without contents.
template <typename T>
class ObjectCache : private Cache {
 public:
  // Objects never leave their process, so `fleet.values` is turned off.
  explicit ObjectCache(Options options, Hook hook = {})
      : Cache(WithoutSecondTier(std::move(options)), std::move(hook)) {}
  explicit ObjectCache(std::string_view settings, Hook hook = {})
      : ObjectCache(Options::Parse(settings), std::move(hook)) {}

  Pinned<T> Get(std::string_view key) noexcept { return Pinned<T>(Cache::Get(key)); }

  Status Put(std::string_view key, Sized<T> sized, const PutOptions& options = {}) noexcept {
    return Cache::PutObject(key, Release(std::move(sized)), options);
  }

  // The token is for `if_token`.
  std::pair<Pinned<T>, uint64_t> GetWithToken(std::string_view key) {
    ValueWithToken got = Cache::GetWithToken(key);
    return {Pinned<T>(std::move(got.value)), got.token};
  }

  // The loader returns a Sized<T>.
  template <typename Loader>
  Pinned<T> GetOrLoad(std::string_view key, Loader&& loader,
                      std::chrono::milliseconds wait_limit = kForever) {
    const auto load = [&](PutOptions& options) {
      if constexpr (std::is_invocable_v<Loader&, PutOptions&>) {
        return Release(loader(options));
      } else {
        return Release(loader());
      }
    };
    return Pinned<T>(Cache::GetOrLoad(key, load, wait_limit));
  }

  using Cache::AdvanceClock;
  using Cache::Clear;
  using Cache::Contains;
  using Cache::Erase;
  using Cache::EraseMany;
  using Cache::ErasePrefix;
  using Cache::EraseTag;
  using Cache::GetStats;
  using Cache::GetTtl;
  using Cache::Maintain;
  using Cache::options;
  using Cache::SetBudget;
  using Cache::StartTrace;
  using Cache::StopTrace;
  using Cache::Sync;
  using Cache::Touch;

  void Get(NullKey auto key) = delete;
  void GetOrLoad(NullKey auto key, auto&&... rest) = delete;
  void Put(NullKey auto key, Sized<T> sized, const PutOptions& options = {}) = delete;

  // As Cache's, with callables that take the key and a const T&.
  template <typename Visit>
  void ForEach(Visit visit) const {
    Cache::ForEach(Typed(visit, /*for_null=*/true));
  }
  template <typename Predicate>
  size_t EraseIf(Predicate predicate) {
    return Cache::EraseIf(Typed(predicate, /*for_null=*/false));
  }

 private:
  static Object Release(Sized<T> sized) noexcept {
    if constexpr (Weighable<T>) {
      if (sized.object != nullptr && sized.size == sizeof(T)) sized.size = Weigh(*sized.object);
    }
    return {.pointer = sized.object.release(),
            .size = sized.size,
            .deleter = [](void* pointer, void* /*context*/) { delete static_cast<T*>(pointer); }};
  }

  template <typename Function>
  static auto Typed(Function& function, bool for_null) {
    return [&function, for_null](const EntryView& entry) -> bool {
      const void* const object = entry.value.data();
      return object == nullptr ? for_null : function(entry.key, *static_cast<const T*>(object));
    };
  }
};

}  // namespace pannier

#endif  // PANNIER_OBJECT_CACHE_H_
