#ifndef PANNIER_BENCH_WORKLOAD_H_
#define PANNIER_BENCH_WORKLOAD_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "base/random.h"

namespace pannier::bench {

enum class Load {
  kRead,   // Gets, with every key resident.
  kMixed,  // The same, but one request in four is a put.
  kChurn,  // A get, then a put if it missed, with room for a tenth of all bytes.
};

inline constexpr size_t kKeySize = 16;
inline constexpr size_t kResidentValueSize = 100;
inline constexpr size_t kLargestValueSize = 1 << 20;

// A request is its own key, so serving it needs no look-up in a table of keys or sizes.
struct Request {
  // The key with this number, for a load that is too large to keep.
  static Request Numbered(uint64_t number) { return {Mix(number), 0, 0}; }

  std::string_view key() const { return {reinterpret_cast<const char*>(this), kKeySize}; }
  bool operator==(const Request&) const = default;

  uint64_t noise;
  uint32_t rank;
  uint32_t churn_value_size;
};
static_assert(sizeof(Request) == kKeySize);

inline constexpr std::string_view kChurnSizes = "lognormal:512,1.2,16,65536";

// What a cache is told when it is made.
struct Sizing {
  // With room for every key and a value of kResidentValueSize.
  static Sizing ToHold(size_t keys);

  size_t keys;
  size_t budget;
  size_t mean_entry_size;  // Key and value.
};

// A set of keys and a long, seeded stream of Zipf requests for them.
class Workload {
 public:
  static constexpr size_t kBatchSize = 4096;

  explicit Workload(uint32_t key_count);

  // Each key once, in an order that has nothing to do with its popularity.
  std::span<const Request> keys() const { return keys_; }

  std::span<const Request> stream() const { return stream_; }

  // The stream starts again after its last batch.
  std::span<const Request> Batch(uint64_t number) const;

  Sizing SizingFor(Load load) const;

 private:
  std::vector<Request> keys_;
  std::vector<Request> stream_;
  size_t churn_bytes_ = 0;
};

}  // namespace pannier::bench

#endif  // PANNIER_BENCH_WORKLOAD_H_
