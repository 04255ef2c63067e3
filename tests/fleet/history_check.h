// Whether the caches of a fleet may have made a journal's calls.
//
// A write is settled once it has its place in the fleet's order. On a ring that is when it returns.
// On a server it is when a later sync of its cache succeeds. On both, a value that another cache
// has read is settled too. A write that is never settled binds only its own cache, and no other
// cache's write is known to come after it.
//
// A read is bound by the writes that were settled before its horizon. That is its own beginning on
// a ring, or where it asks the server. Otherwise it is the beginning of its cache's last sync.
//
// No fault excuses anything: what a flush or a restart loses must be a miss.
#ifndef PANNIER_TESTS_FLEET_HISTORY_CHECK_H_
#define PANNIER_TESTS_FLEET_HISTORY_CHECK_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "fleet/history_journal.h"

namespace pannier::history {

struct Terms {
  bool has_server = false;
  // Whether a large put's key keeps its old value elsewhere, until the new one has been fetched.
  bool refreshes = false;
  // A local hit is bound by what was settled this long before it, even without a sync.
  Nanos max_stale = kNever;
  // Until this ticket nothing has cleared or evicted a counter.
  Ticket first_loss = UINT64_MAX;
};

// What shows that a run has put the fleet to the test.
struct Coverage {
  uint64_t hits = 0;
  uint64_t foreign_hits = 0;  // Of a value that another cache wrote.
  // Reads that another cache's write forbade to return what their cache had last returned.
  uint64_t constrained = 0;
  uint64_t loads = 0;
  uint64_t swaps = 0;
  uint64_t sums = 0;  // Of counters, as far as they were checked.
};

struct Verdict {
  std::optional<std::string> violation;
  Coverage coverage;
};

Verdict Judge(std::span<const Call> calls, const Terms& terms);

}  // namespace pannier::history

#endif  // PANNIER_TESTS_FLEET_HISTORY_CHECK_H_
