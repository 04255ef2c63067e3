#ifndef PANNIER_REPLAY_INPUT_READ_TRACE_H_
#define PANNIER_REPLAY_INPUT_READ_TRACE_H_

#include <span>
#include <string>

#include "replay/input/summary.h"
#include "replay/trace.h"
#include "replay/warn.h"

namespace pannier {

// Reads the files, in the order given, as one trace: CSV or recordings, by their contents; "-" is
// standard input. Throws std::runtime_error, naming the file and the line, for bad input or where
// there is no request.
Trace ReadTrace(std::span<const std::string> paths, const Warn& warn,
                InputSummary* summary = nullptr);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_READ_TRACE_H_
