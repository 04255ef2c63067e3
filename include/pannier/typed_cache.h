#ifndef PANNIER_TYPED_CACHE_H_
#define PANNIER_TYPED_CACHE_H_

#include <algorithm>
#include <atomic>
#include <chrono>
#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "pannier/cache.h"
#include "pannier/typed_key.h"
#include "pannier/weigh.h"

namespace pannier {

// A cache of C++ values under a budget of bytes. pannier/typed_key.h says what a Key may be. Values
// are shared, and one that you still hold after it has left no longer counts against the budget.
//
// Any number of threads may call it at once. Calls are as those of Cache, but may also throw
// std::bad_alloc and whatever the weigher throws.
template <typename Key, typename T>
class TypedCache {
  static_assert(!std::same_as<Key, std::string_view>, "a cache keeps its keys: use std::string");

 public:
  using Pointer = std::shared_ptr<const T>;
  // Looking up a string needs no copy of it.
  using KeyView = std::conditional_t<std::same_as<Key, std::string>, std::string_view, const Key&>;

  struct Callbacks {
    // The bytes of a value and of all that it owns. The cache adds those of the key and its own.
    // Without one it uses Weigh, so a T that is not Weighable needs one.
    std::function<uint64_t(const Key&, const T&)> weigher = {};

    // Is told of each value that leaves, with no lock held, though not as the cache is destroyed.
    // It may call the cache, and must not throw. Several threads may be in it at once.
    std::function<void(const Key&, const Pointer&, Event::Cause)> on_removal = {};
  };

  // These throw as Cache's do, and std::invalid_argument where a weigher is missing.
  TypedCache(const Options& options, Callbacks callbacks)
      : state_(std::make_unique<State>(WithoutSecondTier(options), std::move(callbacks))) {}
  TypedCache(std::string_view settings, Callbacks callbacks)
      : TypedCache(Options::Parse(settings), std::move(callbacks)) {}
  explicit TypedCache(const Options& options) : TypedCache(options, {}) {
    static_assert(Weighable<T>, "the cache cannot tell what this type owns: give it a weigher");
  }
  explicit TypedCache(std::string_view settings) : TypedCache(Options::Parse(settings)) {}

  // Null for a miss.
  Pointer Get(KeyView key) { return PointerIn(cache().Get(Bytes(key)).view()); }
  bool Contains(KeyView key) const { return cache().Contains(Bytes(key)); }
  std::optional<std::chrono::milliseconds> GetTtl(KeyView key) const {
    return cache().GetTtl(Bytes(key));
  }

  // The token is for `if_token`.
  std::pair<Pointer, uint64_t> GetWithToken(KeyView key) {
    const ValueWithToken got = cache().GetWithToken(Bytes(key));
    return {PointerIn(got.value.view()), got.token};
  }

  // The loader returns a T, or a shared_ptr or optional that is empty if the key has no value. It
  // may take a PutOptions& to fill in.
  template <typename Loader>
  Pointer GetOrLoad(KeyView key, Loader&& loader, std::chrono::milliseconds wait_limit = kForever) {
    const auto load = [&](PutOptions& options) -> std::optional<Object> {
      Pointer value;
      if constexpr (std::is_invocable_v<Loader&, PutOptions&>) {
        value = Share(loader(options));
      } else {
        value = Share(loader());
      }
      if (value == nullptr) return std::nullopt;
      return NewObject(Key(key), std::move(value));
    };
    return PointerIn(cache().GetOrLoad(Bytes(key), load, wait_limit).view());
  }

  // The key is copied first, since it may be a part of the value.
  Status Put(KeyView key, const T& value, const PutOptions& options = {}) {
    return Store(Key(key), std::make_shared<const T>(value), options);
  }
  Status Put(KeyView key, T&& value, const PutOptions& options = {}) {
    Key copy(key);
    return Store(std::move(copy), std::make_shared<const T>(std::move(value)), options);
  }
  // Throws std::invalid_argument for null.
  template <std::convertible_to<Pointer> Shared>
  requires(!std::is_null_pointer_v<Shared>) Status
      Put(KeyView key, Shared value, const PutOptions& options = {}) {
    if (value == nullptr) throw std::invalid_argument("a cached value must not be null");
    return Store(Key(key), std::move(value), options);
  }

  Status Touch(KeyView key, std::chrono::milliseconds ttl) {
    return cache().Touch(Bytes(key), ttl);
  }
  bool Erase(KeyView key) { return cache().Erase(Bytes(key)); }
  void EraseTag(std::string_view tag) noexcept { cache().EraseTag(tag); }
  void Clear() noexcept { cache().Clear(); }

  // As Cache's, with callables that take a const Key& and a const Pointer&.
  template <typename Visit>
  void ForEach(Visit visit) const {
    cache().ForEach(Typed(visit));
  }
  template <typename Predicate>
  size_t EraseIf(Predicate predicate) {
    return cache().EraseIf(Typed(predicate));
  }

  Status Sync(std::chrono::milliseconds limit = kForever) noexcept { return cache().Sync(limit); }
  void Maintain() noexcept { cache().Maintain(); }
  Status SetBudget(uint64_t budget) { return cache().SetBudget(budget); }
  void StartTrace(const TraceOptions& options) { cache().StartTrace(options); }
  void StopTrace() { cache().StopTrace(); }
  void AdvanceClock(std::chrono::nanoseconds time) { cache().AdvanceClock(time); }
  Stats GetStats() const { return cache().GetStats(); }
  const Options& options() const noexcept { return cache().options(); }

  // A number is no string.
  void Get(NullKey auto key) requires std::same_as<Key, std::string>
  = delete;
  void Contains(NullKey auto key) const requires std::same_as<Key, std::string>
  = delete;
  void GetOrLoad(NullKey auto key, auto&&... rest) requires std::same_as<Key, std::string>
  = delete;
  void Put(NullKey auto key, auto&&... rest) requires std::same_as<Key, std::string>
  = delete;
  void Erase(NullKey auto key) requires std::same_as<Key, std::string>
  = delete;

 private:
  struct Item {
    const Key key;
    const Pointer value;
  };

  // It stays in place when the TypedCache moves, since the items' deleters point to it.
  struct State {
    State(const Options& options, Callbacks given)
        : callbacks(Checked(options, std::move(given))), cache(options) {}
    State(const State&) = delete;
    State& operator=(const State&) = delete;
    ~State() { closing = true; }

    const Callbacks callbacks;
    std::atomic<bool> closing = false;
    Cache cache;
  };

  static Callbacks Checked(const Options& options, Callbacks callbacks) {
    if (!Weighable<T> && !callbacks.weigher) {
      throw std::invalid_argument("the cache cannot tell what this type owns: give it a weigher");
    }
    if (options.policy_settings.contains("static.snapshot")) {
      throw std::invalid_argument("setting 'static.snapshot': a file holds no typed values");
    }
    return callbacks;
  }

  Cache& cache() const { return state_->cache; }
  static auto Bytes(KeyView key) { return typed_key::BytesOf(key); }

  static const Item* ItemIn(std::string_view value) {
    return reinterpret_cast<const Item*>(value.data());
  }
  static Pointer PointerIn(std::string_view value) {
    return ItemIn(value) != nullptr ? ItemIn(value)->value : nullptr;
  }

  template <typename Loaded>
  static Pointer Share(Loaded loaded) {
    if constexpr (std::same_as<Loaded, T>) {
      return std::make_shared<const T>(std::move(loaded));
    } else if constexpr (std::convertible_to<Loaded, Pointer>) {
      return loaded;
    } else {
      std::optional<T> value(std::move(loaded));
      return value ? std::make_shared<const T>(std::move(*value)) : nullptr;
    }
  }

  Status Store(Key key, Pointer value, const PutOptions& options) {
    // Another thread may delete the item before the call has done with its key.
    const std::string bytes(Bytes(key));
    return cache().PutObject(bytes, NewObject(std::move(key), std::move(value)), options);
  }

  Object NewObject(Key key, Pointer value) const {
    std::unique_ptr<Item> item(new Item{std::move(key), std::move(value)});
    const uint64_t size = SizeOf(*item);
    return {.pointer = item.release(), .size = size, .deleter = Delete, .context = state_.get()};
  }

  uint64_t SizeOf(const Item& item) const {
    uint64_t size = 0;
    if (state_->callbacks.weigher) {
      size = state_->callbacks.weigher(item.key, *item.value);
    } else if constexpr (Weighable<T>) {
      size = Weigh(*item.value);
    }
    // So that the sum does not wrap round. The put is refused all the same.
    size = std::min(size, kMaxValueSize);
    size += weighing::Block(sizeof(Item)) + weighing::Block(weighing::kSharedCounts + sizeof(T)) -
            sizeof(T);
    if constexpr (Weighable<Key>) {
      return size + weighing::OwnedBy(item.key);
    } else {
      return size + weighing::Block(Bytes(item.key).size());
    }
  }

  static void Delete(void* pointer, void* context) {
    const std::unique_ptr<Item> item(static_cast<Item*>(pointer));
    const State& state = *static_cast<const State*>(context);
    const Event::Cause cause = DeletionCause();
    if (cause == Event::Cause::kNone || state.closing || !state.callbacks.on_removal) return;
    state.callbacks.on_removal(item->key, item->value, cause);
  }

  template <typename Function>
  static auto Typed(Function& function) {
    return [&function](const EntryView& entry) -> bool {
      return function(ItemIn(entry.value)->key, ItemIn(entry.value)->value);
    };
  }

  std::unique_ptr<State> state_;
};

}  // namespace pannier

#endif  // PANNIER_TYPED_CACHE_H_
