#ifndef PANNIER_REPLAY_INPUT_READ_TRACE_H_
#define PANNIER_REPLAY_INPUT_READ_TRACE_H_

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "replay/input/options.h"
#include "replay/input/summary.h"
#include "replay/trace.h"
#include "replay/warn.h"

namespace pannier {

struct ReadProgress {
  uint64_t requests = 0;
  uint64_t bytes = 0;        // As the files hold them.
  uint64_t total_bytes = 0;  // Zero where a pipe makes it unknown.
};

struct Reading {
  Trace trace;
  InputSummary summary;
};

// Reads logs, traces and recordings as one trace; "-" is standard input. Files with times are put
// in time order. Throws std::runtime_error, naming the file and the line, for bad input or where
// there is no request, and std::invalid_argument for bad options.
Reading ReadFiles(std::span<const std::string> paths, const InputOptions& options, const Warn& warn,
                  const std::function<void(const ReadProgress&)>& progress = {});

// The same for the contents of one file, which messages call "input".
Reading ReadBytes(std::string_view bytes, const InputOptions& options, const Warn& warn);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_READ_TRACE_H_
