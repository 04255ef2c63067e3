#ifndef PANNIER_BENCH_WORKLOAD_H_
#define PANNIER_BENCH_WORKLOAD_H_

#include <cstddef>
#include <cstdint>
#include <memory>

#include "bench/request.h"

namespace pannier::bench {

// What a cache is told when it is made.
struct Sizing {
  // With room for every key and a value of kResidentValueSize.
  static Sizing ToHold(size_t keys);

  size_t keys;  // 0 where new ones keep coming.
  size_t budget;
  size_t mean_entry_size;  // Key and value.
  bool url_keys = false;
};

// A set of keys and a long, seeded stream of Zipf requests for them.
class Workload {
 public:
  static constexpr size_t kBatchSize = 4096;

  static std::unique_ptr<Workload> OfFixedKeys(uint32_t key_count);
  static std::unique_ptr<Workload> OfUrls(uint32_t key_count, size_t median_value_size);

  virtual ~Workload() = default;

  virtual Sizing SizingFor(Load load) const = 0;

  // Each key once, in an order that has nothing to do with its popularity.
  virtual Requests Keys() const = 0;

  // The stream's first batches, or all of them if it has fewer.
  virtual Requests FirstBatches(uint64_t count) const = 0;

  // The stream starts again after its last batch.
  virtual Requests Batch(uint64_t number) const = 0;

  // Puts fresh requests in the stream's first batches. Nobody may be serving it.
  virtual void Redraw(uint64_t batches) = 0;
};

}  // namespace pannier::bench

#endif  // PANNIER_BENCH_WORKLOAD_H_
