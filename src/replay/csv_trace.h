#ifndef PANNIER_REPLAY_CSV_TRACE_H_
#define PANNIER_REPLAY_CSV_TRACE_H_

#include <functional>
#include <string>

#include "replay/line_reader.h"
#include "replay/trace.h"

namespace pannier {

// Is told of what was read but perhaps not as the user meant.
using Warn = std::function<void(const std::string& message)>;

// Reads `time,key,size[,cost]`: in that order, or in any order under a header that names them.
// Throws std::invalid_argument where the reader's current line is malformed.
void ReadCsvTrace(LineReader& lines, TraceBuilder& trace, const Warn& warn);

}  // namespace pannier

#endif  // PANNIER_REPLAY_CSV_TRACE_H_
