#ifndef PANNIER_REPLAY_ADVICE_SHAPE_H_
#define PANNIER_REPLAY_ADVICE_SHAPE_H_

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "replay/advice/study.h"

namespace pannier {

// Bin N counts the numbers above 2^(N-1) and up to 2^N.
using Doublings = std::array<double, 65>;

constexpr size_t DoublingOf(uint64_t number) {
  return number == 0 ? 0 : std::bit_width(number - 1);
}

// What a trace's requests are like, warm-up included.
struct Shape {
  struct Key {
    uint32_t number = 0;
    uint64_t requests = 0;
    uint64_t size = 0;  // Its last.
  };

  Doublings requests_by_size = {};
  Doublings bytes_by_size = {};
  // Repeated requests, by the bytes of the distinct objects asked for since the key's last request,
  // with its own. That is about the least budget in which LRU would hit. A sample is scaled up.
  Doublings reuses_by_distance = {};

  std::vector<Key> keys;  // Those that were requested, the most popular first.
  uint64_t one_timers = 0;
  double one_timer_bytes = 0;

  // In seconds from the start: the latest time seen when each of a Result's periods ends.
  std::vector<double> period_ends;
};

Shape ShapeOf(const Study& study);

}  // namespace pannier

#endif  // PANNIER_REPLAY_ADVICE_SHAPE_H_
