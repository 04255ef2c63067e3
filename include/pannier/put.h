#ifndef PANNIER_PUT_H_
#define PANNIER_PUT_H_

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "pannier/export.h"
#include "pannier/hook.h"
#include "pannier/status.h"

namespace pannier {

inline constexpr size_t kMaxKeySize = 65'535;
inline constexpr uint64_t kMaxValueSize = (uint64_t{1} << 40) - 1;
inline constexpr size_t kMaxTags = 1024;
inline constexpr size_t kMaxTagSize = 1024;

// A lifetime or a wait without end.
inline constexpr std::chrono::milliseconds kForever = std::chrono::milliseconds::max();

struct PutOptions {
  // What a miss on this key costs, in a unit of the caller's choice; 1 if left out. It is kept to
  // a float's precision.
  std::optional<double> cost = {};

  // The entry's lifetime; the `ttl` setting if left out.
  std::optional<std::chrono::milliseconds> ttl = {};

  // Names under which Cache::EraseTag finds the entry.
  std::vector<std::string> tags = {};

  // Conditions: the put happens only if the key has no value, or only if it has exactly this one.
  // An object matches the view that a get gave of it.
  bool if_absent = false;
  std::optional<std::string_view> if_value = {};

  // Under the `compression` setting, whether the value is worth trying to compress. If that is left
  // out a media type such as "text/html" decides, and failing that the cache finds out.
  std::optional<bool> compress = {};
  std::string content_type = {};

  // Further conditions: only if the key's value is still the one that Cache::GetWithToken gave this
  // token for, or only if the key has any value.
  std::optional<uint64_t> if_token = {};
  bool if_present = false;

  // If the key has a value, the new one expires when that would have, whatever `ttl` says; and has
  // its tags as well as `tags`. These two, and each condition but `if_absent`, need room for the
  // old and the new value side by side.
  bool keep_ttl = false;
  bool keep_tags = false;
};

// A live object to cache as it is. A get returns its address as the value's data, with a size of 0.
struct Object {
  void* pointer = nullptr;
  // What the object is charged to the budget.
  uint64_t size = 0;
  // Called once, with no lock held, when the cache has refused or dropped the object and no Value
  // pins it. It must not throw.
  void (*deleter)(void* pointer, void* context) = nullptr;
  void* context = nullptr;
};

// For a deleter to call: why its object has left the cache. It is kNone for one that was refused,
// and kErased as the cache closes.
PANNIER_EXPORT Event::Cause DeletionCause() noexcept;

// Room for a value that is built in place. It is charged like a pinned value until it is committed
// or destroyed, and the key keeps its old value meanwhile. Erasing one of its tags meanwhile erases
// the value that it will put. `keep_ttl` and `keep_tags` take what the key had when the room was
// reserved. It may move to another thread.
class PANNIER_EXPORT Reservation {
 public:
  // One with no room, to assign to.
  Reservation() noexcept;
  Reservation(Reservation&& other) noexcept;
  Reservation& operator=(Reservation&& other) noexcept;
  ~Reservation();

  // Whether there is room to fill, and if the cache refused, why.
  explicit operator bool() const noexcept { return state_ != nullptr; }
  Status status() const noexcept { return status_; }

  // The bytes to fill, which start out with any contents.
  std::span<char> bytes() noexcept;

  // Puts the value, uncompressed, and ends the reservation. The entry's lifetime starts now. Where
  // there is no reservation or the cache has closed, nothing is put and the status says so.
  Status Commit() noexcept;

 private:
  friend class Cache;

  struct State;

  explicit Reservation(Status refusal) noexcept;
  explicit Reservation(std::unique_ptr<State> state) noexcept;

  std::unique_ptr<State> state_;
  Status status_ = Status::kOk;
};

}  // namespace pannier

#endif  // PANNIER_PUT_H_
