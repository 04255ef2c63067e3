#ifndef PANNIER_REPLAY_LIVE_CLIENT_H_
#define PANNIER_REPLAY_LIVE_CLIENT_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/clock.h"
#include "pannier/cache.h"

namespace pannier {

// Above what a cache spends on an entry beyond key and value, for judging whether a run fits.
inline constexpr uint64_t kEntryAllowance = 128;

// The widest step between an allocator's size classes.
inline constexpr double kWidestRounding = 1.25;

// About the most memory that a LiveClient takes, where all its entries would come to `contents`.
double LiveMemory(double contents, uint64_t budget, uint64_t largest_value, size_t threads);

// Uses a real cache as a server would, with made-up values that do not compress. Threads may share
// it.
class LiveClient {
 public:
  // Values above `largest_value` are never made, so it must cover all that the budget could hold.
  // A seed of zero becomes a fixed one, so that one thread's results are the same on every run.
  LiveClient(const Options& options, uint64_t largest_value);

  // Whether the key is cached with this size. Under another size it is out of date.
  bool Get(std::string_view key, uint64_t size) {
    const Value value = cache_.Get(key);
    return value && value.size() == size;
  }

  // Throws std::bad_alloc where memory ran out. Any other refusal is the cache's right.
  void Put(std::string_view key, uint64_t size, double cost, std::optional<Nanos> lifetime = {});

  void Erase(std::string_view key) { cache_.Erase(key); }
  void Clear() { cache_.Clear(); }

  // For one thread, and a cache with a manual clock. It does not go back.
  void AdvanceClockTo(Nanos time);

  const Cache& cache() const { return cache_; }

  // The memory that the made-up values take outside the cache.
  size_t own_memory() const { return filler_.size(); }

 private:
  Cache cache_;
  std::string filler_;
  Nanos time_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_LIVE_CLIENT_H_
