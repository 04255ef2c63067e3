// The model's counterparts of an entry, a pin and a load.
#ifndef PANNIER_TESTS_MODEL_ITEM_H_
#define PANNIER_TESTS_MODEL_ITEM_H_

#include <algorithm>
#include <cstdint>
#include <limits>
#include <memory>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "pannier/value.h"

namespace pannier::model {

// The clock moves by whole milliseconds.
using Millis = int64_t;

inline constexpr Millis kEndless = std::numeric_limits<Millis>::max();

constexpr Millis After(Millis time, Millis span) {
  return time == kEndless || span == kEndless ? kEndless : time + span;
}

// A value that was offered to the cache.
struct Item {
  Millis expiry() const { return std::min(deadline, idle_deadline); }
  float kept_cost() const {
    return static_cast<float>(std::min<double>(cost, std::numeric_limits<float>::max()));
  }

  bool HasAnyOf(const std::set<std::string>& names) const {
    return std::ranges::any_of(tags, [&](const std::string& tag) { return names.contains(tag); });
  }

  std::string key;
  std::string_view bytes = {};
  const void* object = nullptr;
  uint64_t size = 0;
  double cost = 1;
  Millis lifetime = kEndless;
  Millis first_idle = kEndless;  // What a snapshot has left of its idle time.
  std::vector<std::string> tags = {};
  bool may_compress = false;

  // Once it has been stored.
  uint64_t stored_size = size;
  Millis deadline = kEndless;
  Millis idle_deadline = kEndless;
  bool tag_erased = false;
};

// The model holds one of these wherever the cache or its user holds the entry. So an item that
// has left the cache lives exactly as long as it is pinned, which is when an object must be
// deleted.
using ItemPtr = std::shared_ptr<Item>;

// A null item stands for no value.
inline bool Same(const ItemPtr& item, const Value& value) {
  if (item == nullptr || !value) return item == nullptr && !value;
  return value.view() == item->bytes && (item->object == nullptr || value.data() == item->object);
}

// What a caller who asks for the item's value gets. A decompressed copy pins nothing.
inline ItemPtr Served(const ItemPtr& item) {
  return item != nullptr && item->stored_size != item->size ? std::make_shared<Item>(*item) : item;
}

struct Load {
  std::string key;
  Millis start = 0;
  bool on_this_thread = false;
  std::set<std::string> erased_tags = {};
  int listeners = 0;

  // The outcome.
  bool ended = false;
  bool spoiled = false;  // Its waiters must ask again.
  ItemPtr value = nullptr;
  std::string error = {};
};

}  // namespace pannier::model

#endif  // PANNIER_TESTS_MODEL_ITEM_H_
