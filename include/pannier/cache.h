#ifndef PANNIER_CACHE_H_
#define PANNIER_CACHE_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "pannier/export.h"
#include "pannier/options.h"
#include "pannier/stats.h"
#include "pannier/value.h"

namespace pannier {

inline constexpr size_t kMaxKeySize = 65'535;
inline constexpr uint64_t kMaxValueSize = (uint64_t{1} << 40) - 1;

// The outcome of a put. The numbers are those of the C ABI.
enum class Status {
  kOk = 0,
  kKeyTooLarge = 2,    // The key is longer than kMaxKeySize.
  kValueTooLarge = 3,  // The entry would not fit even in an empty cache.
  kBadCost = 4,        // The cost is negative, infinite or not a number.
  kNotAdmitted = 5,    // The policy's own rules keep the entry out.
  kPinned = 6,         // Pinned values hold the room that the entry needs.
  kOutOfMemory = 7,    // The system's allocator failed.
};

// The status in words. The text lives as long as the program.
PANNIER_EXPORT const char* Describe(Status status) noexcept;

struct PutOptions {
  // What a miss on this key costs, in a unit of the caller's choice; 1 if left out. It is kept to
  // a float's precision.
  std::optional<double> cost = {};
};

class Engine;

// A cache of byte keys and byte values under one budget. Either may be empty or hold any bytes.
// Any number of threads may call it at once.
class PANNIER_EXPORT Cache {
 public:
  // Both throw std::invalid_argument for a bad setting, or for a budget too small to work in.
  explicit Cache(const Options& options);
  explicit Cache(std::string_view settings);

  // A cache that was moved from can only be assigned to or destroyed.
  Cache(Cache&& other) noexcept;
  Cache& operator=(Cache&& other) noexcept;

  // No call may be in progress. Values that are still pinned stay valid.
  ~Cache();

  // Stores a copy of the value, evicting others to make room. Whether it is accepted or refused,
  // the key's old value is gone.
  Status Put(std::string_view key, std::string_view value, const PutOptions& options = {}) noexcept;

  // The key's value, pinned until the result is destroyed, or an empty Value for a miss.
  Value Get(std::string_view key) noexcept;

  // Whether a Get would hit. Neither the policy nor the counters see the call.
  bool Contains(std::string_view key) const noexcept;

  // Returns whether the key was there.
  bool Erase(std::string_view key) noexcept;

  // Erases every entry that was put before the call.
  void Clear() noexcept;

  // Waits for puts in progress, so that the figures add up. It does not hold up hits.
  Stats GetStats() const noexcept;

  // The options in force, with the number of shards filled in.
  const Options& options() const noexcept;

 private:
  friend class Engine;

  explicit Cache(Engine& engine) noexcept : engine_(&engine) {}

  Engine* engine_;
};

}  // namespace pannier

#endif  // PANNIER_CACHE_H_
