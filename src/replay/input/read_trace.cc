#include "replay/input/read_trace.h"

#include <fcntl.h>

#include <array>
#include <filesystem>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "base/file.h"
#include "format/trace_reader.h"
#include "pannier/status.h"
#include "replay/input/byte_source.h"
#include "replay/input/csv_trace.h"
#include "replay/input/line_reader.h"
#include "replay/recorded_trace.h"

namespace pannier {
namespace {

constexpr size_t kCopySize = size_t{256} << 10;

// An input whose first bytes can be seen before it is read.
class Input final : public ByteSource {
 public:
  explicit Input(const std::string& path) : rest_(OpenInput(path)) {
    size_t size = 0;
    while (size < start_.size() && !ended_) {
      const size_t count = rest_->Read(std::span(start_).subspan(size));
      size += count;
      ended_ = count == 0;
    }
    unread_ = {start_.data(), size};
  }

  // Before the first Read.
  bool is_pannier_file() const { return unread_ == kMagic; }

  size_t Read(std::span<char> out) override {
    if (unread_.empty()) return ended_ ? 0 : rest_->Read(out);
    const size_t count = unread_.copy(out.data(), out.size());
    unread_.remove_prefix(count);
    return count;
  }

 private:
  std::unique_ptr<ByteSource> rest_;
  std::array<char, kMagic.size()> start_{};
  std::string_view unread_;
  bool ended_ = false;
};

std::string NameOfInput(const std::string& path) { return path == "-" ? "standard input" : path; }

// Blocks are read from a regular file, so a pipe or a compressed file is copied to a nameless one.
File AsRegularFile(const std::string& path, Input& input) {
  if (path != "-" && std::filesystem::is_regular_file(path)) {
    File file = File::OpenToRead(path);
    std::array<char, kMagic.size()> start;
    if (std::string_view(start.data(), file.ReadAt(0, start)) == kMagic) return file;
  }
  const std::string folder = std::filesystem::temp_directory_path();
  File copy = File::TryOpenAt(AT_FDCWD, folder, O_RDWR | O_TMPFILE, NameOfInput(path));
  if (!copy.is_open()) ThrowFileError(folder, "hold a temporary copy");
  std::vector<char> buffer(kCopySize);
  while (const size_t count = input.Read(buffer)) copy.Write({buffer.data(), count});
  return copy;
}

void ReadCsv(Input& input, TraceBuilder& trace, const Warn& warn, InputSummary& summary) {
  if (trace.provenance().sample != 1) {
    throw std::runtime_error("it has all its keys, so it cannot follow a sampled trace");
  }
  LineReader lines(input);
  try {
    const uint64_t before = trace.requests();
    ReadCsvTrace(lines, trace, warn);
    summary.format = "csv";
    summary.lines += lines.line_number();
    summary.skipped_for(Skip::kHeading) += lines.line_number() - (trace.requests() - before);
  } catch (const std::invalid_argument& error) {
    throw std::runtime_error("line " + std::to_string(lines.line_number()) + ": " + error.what());
  }
}

void ReadFile(const std::string& path, TraceBuilder& trace, RecordedTraces& recordings,
              const Warn& warn, InputSummary& summary) {
  Input input(path);
  if (!input.is_pannier_file()) return ReadCsv(input, trace, warn, summary);
  TraceReader reader{BlockReader(AsRegularFile(path, input))};
  try {
    const uint64_t before = trace.requests();
    recordings.Read(reader, warn);
    summary.format = "recording";
    summary.lines += trace.requests() - before;
  } catch (const std::invalid_argument& error) {
    throw std::runtime_error(error.what());
  }
}

}  // namespace

Trace ReadTrace(std::span<const std::string> paths, const Warn& warn, InputSummary* summary) {
  InputSummary counts;
  TraceBuilder trace;
  RecordedTraces recordings(trace);
  for (const std::string& path : paths) {
    const std::string prefix = NameOfInput(path) + ": ";
    const uint64_t before = trace.requests();
    try {
      ReadFile(
          path, trace, recordings, [&](const std::string& message) { warn(prefix + message); },
          counts);
    } catch (const Error&) {
      throw;  // It names the file already.
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(prefix + error.what());
    }
    if (trace.requests() == before) warn(prefix + "no requests");
  }
  if (trace.requests() == 0) {
    throw std::runtime_error(
        "nothing to replay: expected rows of time,key,size[,cost], or a recording with gets");
  }
  if (summary != nullptr) *summary = std::move(counts);
  return std::move(trace).Finish();
}

}  // namespace pannier
