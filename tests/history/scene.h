// What the threads of one round share.
#ifndef PANNIER_TESTS_HISTORY_SCENE_H_
#define PANNIER_TESTS_HISTORY_SCENE_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <latch>
#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "format/scratch_folder.h"
#include "history/history.h"
#include "pannier/cache.h"

namespace pannier::history {

// How often each kind of call was made, and each thing of note happened.
using Counts = std::map<std::string, uint64_t>;

struct Plan {
  uint64_t seed = 0;
  std::string settings;
  uint64_t hash_mask = ~uint64_t{0};
  size_t threads = 0;
  uint64_t keys = 0;
  uint64_t calls = 0;  // By each thread.
  size_t typical_size = 0;
  // Each thread first puts this many keys and erases most, which leaves the cache's slabs sparse.
  uint64_t scattered = 0;
  // A thread is held up at one in this many of the engine's delicate points.
  uint64_t points_for_each_delay = 0;
};

// A pinned value, which must be the same when it is released.
struct Pin {
  Value value;
  uint64_t number = 0;
};

struct Scene {
  Ticket NextTicket();

  const Plan plan;
  const ScratchFolder folder = {};
  std::latch all_have_put{static_cast<ptrdiff_t>(plan.threads)};
  std::atomic<Ticket> tickets = 0;
  std::atomic<int64_t> live_objects = 0;

  // A pin on its way to another thread.
  std::mutex mutex = {};
  Pin passed_on = {};

  std::optional<Cache> cache = {};
};

}  // namespace pannier::history

#endif  // PANNIER_TESTS_HISTORY_SCENE_H_
