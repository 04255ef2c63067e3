#ifndef PANNIER_BENCH_POPULARITY_H_
#define PANNIER_BENCH_POPULARITY_H_

#include <cstdint>
#include <vector>

#include "base/random.h"

namespace pannier::bench {

// Draws Zipf ranks by Walker's alias method. Replay's Zipf needs no table but several logarithms
// for each draw, and so would take longer to renew a stream than the caches take to serve it.
class Popularity {
 public:
  Popularity(uint32_t ranks, double skew);

  uint32_t operator()(Random& random) const {
    const uint64_t bits = random();
    const auto rank = static_cast<uint32_t>(Scale(bits, columns_.size()));
    const Column column = columns_[rank];
    return static_cast<uint32_t>(bits) < column.own_share ? rank : column.alias;
  }

 private:
  // All columns are equally likely. Each is shared by its own rank and at most one other.
  struct Column {
    uint32_t own_share;  // Out of 2^32.
    uint32_t alias;
  };

  std::vector<Column> columns_;
};

}  // namespace pannier::bench

#endif  // PANNIER_BENCH_POPULARITY_H_
