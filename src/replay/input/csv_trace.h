#ifndef PANNIER_REPLAY_INPUT_CSV_TRACE_H_
#define PANNIER_REPLAY_INPUT_CSV_TRACE_H_

#include "replay/input/line_reader.h"
#include "replay/trace.h"
#include "replay/warn.h"

namespace pannier {

// Reads `time,key,size[,cost]`: in that order, or in any order under a header that names them.
// Throws std::invalid_argument where the reader's current line is malformed.
void ReadCsvTrace(LineReader& lines, TraceBuilder& trace, const Warn& warn);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_CSV_TRACE_H_
