#ifndef PANNIER_REPLAY_RECORDED_TRACE_H_
#define PANNIER_REPLAY_RECORDED_TRACE_H_

#include <cstdint>
#include <memory>

#include "format/trace_reader.h"
#include "replay/trace.h"
#include "replay/warn.h"

namespace pannier {

// Turns what one cache saw into what its user would have asked of any cache.
//
// - A hit is a get, which stores the object as it was last put where it misses.
// - A miss is a lookup, with the size and cost of the put that follows it, or else of the last.
// - That put is a fill, which happens only where the lookup missed. Any other put always happens.
// - An erase by tag or by prefix is an erase of each key that is known to match.
class RecordedTraces {
 public:
  // Keeps the share `sample` of the recorded keys.
  explicit RecordedTraces(TraceBuilder& trace, double sample = 1);
  ~RecordedTraces();

  // Adds a recording after whatever the trace holds. Throws as the reader and the builder do, and
  // std::invalid_argument where its sample differs from that of the rest. Returns how many requests
  // it left out.
  uint64_t Read(TraceReader& reader, const Warn& warn);

 private:
  class Joiner;

  std::unique_ptr<Joiner> joiner_;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_RECORDED_TRACE_H_
