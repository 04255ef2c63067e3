#include "replay/read_trace.h"

#include <memory>
#include <stdexcept>
#include <utility>

#include "replay/byte_source.h"
#include "replay/line_reader.h"

namespace pannier {
namespace {

std::string NameOfInput(const std::string& path) { return path == "-" ? "standard input" : path; }

void ReadFile(const std::string& path, TraceBuilder& trace, const Warn& warn) {
  const std::unique_ptr<ByteSource> source = OpenInput(path);
  LineReader lines(*source);
  try {
    ReadCsvTrace(lines, trace, warn);
  } catch (const std::invalid_argument& error) {
    throw std::runtime_error("line " + std::to_string(lines.line_number()) + ": " + error.what());
  }
}

}  // namespace

Trace ReadTrace(std::span<const std::string> paths, const Warn& warn) {
  TraceBuilder trace;
  for (const std::string& path : paths) {
    const std::string prefix = NameOfInput(path) + ": ";
    const uint64_t before = trace.requests();
    try {
      ReadFile(path, trace, [&](const std::string& message) { warn(prefix + message); });
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(prefix + error.what());
    }
    if (trace.requests() == before) warn(prefix + "no requests");
  }
  if (trace.requests() == 0) {
    throw std::runtime_error("nothing to replay: expected rows of time,key,size[,cost]");
  }
  return std::move(trace).Finish();
}

}  // namespace pannier
