#ifndef PANNIER_REPLAY_PLAN_TRACE_H_
#define PANNIER_REPLAY_PLAN_TRACE_H_

#include <cstdint>

#include "pannier/planner.h"
#include "replay/content_root.h"
#include "replay/trace.h"
#include "replay/warn.h"

namespace pannier {

// A planner that has counted the trace's requests. Warns of keys that no cache can hold.
Planner CountRequests(const Trace& trace, const Warn& warn);

// Of a trace's keys.
struct FileCounts {
  uint64_t found = 0;
  uint64_t missing = 0;
  uint64_t skipped = 0;
};

// Tells the planner the present size of each key's file, and warns once of each cause for none.
FileCounts MeasureFiles(const Trace& trace, const ContentRoot& root, Planner& planner,
                        const Warn& warn);

}  // namespace pannier

#endif  // PANNIER_REPLAY_PLAN_TRACE_H_
