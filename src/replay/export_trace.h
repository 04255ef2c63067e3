#ifndef PANNIER_REPLAY_EXPORT_TRACE_H_
#define PANNIER_REPLAY_EXPORT_TRACE_H_

#include <functional>
#include <string_view>

#include "replay/trace.h"
#include "replay/warn.h"

namespace pannier {

// Is given a file's contents, piece by piece.
using WriteBytes = std::function<void(std::string_view bytes)>;

// Each writes a trace's requests for other simulators, and warns of what the format cannot hold.

// The columns are time,key,size,cost, with times to the microsecond.
void ExportCsv(const Trace& trace, const WriteBytes& write, const Warn& warn);

// Throws std::runtime_error, before it writes anything, for a time or a size beyond 32 bits.
void ExportOracleGeneral(const Trace& trace, const WriteBytes& write, const Warn& warn);

}  // namespace pannier

#endif  // PANNIER_REPLAY_EXPORT_TRACE_H_
