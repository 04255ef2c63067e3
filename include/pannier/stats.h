#ifndef PANNIER_STATS_H_
#define PANNIER_STATS_H_

#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "pannier/export.h"

namespace pannier {

// How a cache stands with its fleet.
struct FleetStats {
  enum class State {
    kNone,      // The cache has no fleet.
    kLive,      // It hears of the others' writes.
    kGrace,     // The server does not answer, and local hits go on for `fleet.max_stale`.
    kDetached,  // That time is over. The cache misses, unless `fleet.serve_stale` is set.
  };

  State state = State::kNone;
  // While it is live, the age of the oldest write that the server has yet to acknowledge. Otherwise
  // the time since the cache was last known to be up to date.
  uint64_t lag_ms = 0;
  uint64_t queued = 0;  // Writes that the server has yet to acknowledge.

  // Totals since the cache was opened.
  uint64_t hits = 0;      // Local misses that the second tier answered,
  uint64_t misses = 0;    // and those for which it had no value.
  uint64_t sent = 0;      // Writes that the fleet has been told of.
  uint64_t received = 0;  // Other caches' writes.
  uint64_t clears = 0;    // Times that the cache was emptied because it could not catch up.
  uint64_t errors = 0;

  std::string address;     // The ring, or the server that was last reached.
  uint64_t position = 0;   // In the server's log or in the ring.
  std::string last_error;  // In words.
};

struct Stats {
  // Totals since the cache was opened.
  uint64_t hits = 0;
  uint64_t misses = 0;
  uint64_t hit_bytes = 0;  // The sizes of the values that hits returned.
  double cost_saved = 0;   // Their costs as the caller gave them, whatever the objective.
  uint64_t puts = 0;       // Accepted puts.
  uint64_t refusals = 0;   // Refused puts.
  uint64_t evictions = 0;
  uint64_t expirations = 0;
  uint64_t loads = 0;          // Completed loads.
  uint64_t load_failures = 0;  // Failed and cancelled loads.
  uint64_t trace_events = 0;   // Events that have reached a trace's file.
  uint64_t trace_dropped = 0;  // Events that never will: the disk was slow, failed or at the cap.

  // The present.
  uint64_t entries = 0;
  uint64_t budget = 0;
  uint64_t bytes = 0;  // All that is charged to the budget: the sum of the four below.
  uint64_t key_bytes = 0;
  uint64_t value_bytes = 0;     // As stored: compressed, or as declared for objects.
  uint64_t pinned_bytes = 0;    // Reservations, and entries that have left but are still pinned.
  uint64_t overhead_bytes = 0;  // Headers, index, history, rounding and excess fragmentation.

  // The policy's own figures, by name.
  std::map<std::string, double, std::less<>> policy;

  FleetStats fleet = {};
};

// One object, with the fields' own names. It has "fleet" only where the cache has one.
PANNIER_EXPORT std::string ToJson(const Stats& stats);

// Prometheus's text format, for any number of caches by name. The name is the label `cache`.
PANNIER_EXPORT std::string ToPrometheus(const std::map<std::string, Stats>& caches);

}  // namespace pannier

#endif  // PANNIER_STATS_H_
