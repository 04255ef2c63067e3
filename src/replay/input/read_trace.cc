#include "replay/input/read_trace.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>
#include <vector>

#include "replay/input/collector.h"
#include "replay/input/input_file.h"
#include "replay/recorded_trace.h"

namespace pannier {
namespace {

constexpr uint64_t kRecordsBetweenReports = 1 << 14;

// A time before 1973 is taken to count from the start of its own file.
constexpr double kEarliestDate = 1e8;

// A file that is yet to be read.
struct Waiting {
  const Origin* origin;
  std::unique_ptr<InputFile> file = {};  // Null until it is needed, if it can be opened again.
  std::optional<double> start = {};      // Its first time.
  bool is_empty = false;
};

// A file that is being read.
struct Active {
  // For a heap with the earliest on top.
  bool operator<(const Active& other) const {
    return std::pair(time, place) > std::pair(other.time, other.place);
  }

  double time;  // Of its next record.
  size_t place;
  std::unique_ptr<InputFile> file;
};

class Assembler {
 public:
  Assembler(const InputOptions& options, const Warn& warn, std::function<void(uint64_t)> report)
      : options_(options), warn_(warn), report_(std::move(report)) {}

  // Finds each file's first time, and sorts them by it if all have one.
  std::vector<Waiting> Survey(std::span<const Origin> origins) {
    std::vector<Waiting> files;
    for (const Origin& origin : origins) files.push_back({&origin});
    if (files.size() == 1 || options_.keep_order) return files;
    for (Waiting& waiting : files) {
      const bool can_reopen = waiting.origin->is_regular_file;
      auto file = std::make_unique<InputFile>(*waiting.origin, options_,
                                              can_reopen ? [](const std::string&) {} : warn_);
      if (file->record() != nullptr) waiting.start = file->record()->time;
      waiting.is_empty = !file->is_recording() && file->record() == nullptr;
      if (!can_reopen) waiting.file = std::move(file);
    }
    if (std::ranges::all_of(files, [](auto& file) { return file.start || file.is_empty; })) {
      // The origins lie in the order given, which settles ties.
      std::ranges::sort(files, {}, [](auto& file) { return std::pair(file.start, file.origin); });
      interleave_ = std::ranges::all_of(
          files, [](auto& file) { return file.is_empty || file.start >= kEarliestDate; });
    }
    return files;
  }

  // A file is opened only when its time has come, so there may be thousands.
  Reading Read(std::vector<Waiting> files) && {
    for (size_t next = 0; next < files.size() || !active_.empty();) {
      if (next < files.size() &&
          (active_.empty() || (interleave_ && files[next].start < active_.front().time))) {
        Begin(files[next], next);
        ++next;
      } else {
        TakeEarliest();
      }
    }
    if (trace_.requests() == 0) {
      throw std::runtime_error("nothing to replay: " + summary_.ToString() + expectation_);
    }
    collector_.WarnOfOddities(warn_);
    WarnOfSkewedSample();
    return {std::move(trace_).Finish(), std::move(summary_)};
  }

 private:
  void Begin(Waiting& waiting, size_t place) {
    std::unique_ptr<InputFile> file = std::move(waiting.file);
    if (file == nullptr) file = std::make_unique<InputFile>(*waiting.origin, options_, warn_);
    if (file->is_recording()) return ReadRecording(*file);
    if (trace_.steps() != 0 && trace_.provenance().sample != options_.sample) {
      file->Fail("it has all its keys, so it cannot follow a sampled trace");
    }
    trace_.provenance().sample = options_.sample;
    if (file->record() == nullptr) {
      file->warn()("no requests");
      return End(*file);
    }
    active_.push_back({file->record()->time.value_or(0), place, std::move(file)});
    std::push_heap(active_.begin(), active_.end());
  }

  void TakeEarliest() {
    std::pop_heap(active_.begin(), active_.end());
    Active& earliest = active_.back();
    InputFile& file = *earliest.file;
    try {
      const std::optional<Skip> skip = collector_.Add(*file.record());
      if (skip) ++file.records().summary().skipped_for(*skip);
    } catch (const std::invalid_argument& error) {
      file.Fail(file.records().Place() + ": " + error.what());
    }
    if (++records_ % kRecordsBetweenReports == 0) report_(trace_.requests());
    file.Advance();
    if (file.record() == nullptr) {
      End(file);
      active_.pop_back();
    } else {
      earliest.time = file.record()->time.value_or(earliest.time);
      std::push_heap(active_.begin(), active_.end());
    }
  }

  void End(InputFile& file) {
    // Of the first file that has any line, if there is one.
    if (summary_.lines == 0) expectation_ = "; " + file.records().Expectation();
    summary_.Add(file.records().summary());
  }

  // One very popular key, in or out of the sample, moves its hit ratio as much as its size.
  void WarnOfSkewedSample() const {
    constexpr double kTolerance = 0.1;
    const auto kept = static_cast<double>(trace_.requests());
    const double due =
        options_.sample * (kept + static_cast<double>(summary_.skipped_for(Skip::kSample)));
    if (std::abs(kept - due) <= kTolerance * due) return;
    warn_("the sample has " + std::to_string(trace_.requests()) + " requests where its share is " +
          std::to_string(std::llround(due)) + ", so its ratios may be too " +
          (kept < due ? "low" : "high") + " by many points; take a larger --sample");
  }

  void ReadRecording(InputFile& file) {
    const uint64_t before = trace_.requests();
    InputSummary counts = {.format = std::string(NameOf(InputFormat::kRecording))};
    file.ReadRecording([&](TraceReader& reader, const Warn& warn) {
      counts.skipped_for(Skip::kSample) = recordings_.Read(reader, warn);
    });
    if (trace_.requests() == before) file.warn()("no requests");
    counts.lines = trace_.requests() - before + counts.skipped_for(Skip::kSample);
    if (summary_.lines == 0) expectation_ = "; expected a recording with gets";
    summary_.Add(counts);
    report_(trace_.requests());
  }

  const InputOptions& options_;
  const Warn& warn_;
  const std::function<void(uint64_t requests)> report_;
  TraceBuilder trace_;
  Collector collector_{trace_, options_};
  RecordedTraces recordings_{trace_, options_.sample};
  bool interleave_ = false;
  std::vector<Active> active_;
  uint64_t records_ = 0;
  InputSummary summary_;
  std::string expectation_;
};

}  // namespace

Reading ReadFiles(std::span<const std::string> paths, const InputOptions& options, const Warn& warn,
                  const std::function<void(const ReadProgress&)>& progress) {
  ReadProgress state;
  std::vector<Origin> origins;
  for (const std::string& path : paths) {
    std::error_code not_regular;
    const uint64_t size = std::filesystem::file_size(path, not_regular);
    origins.push_back({path == "-" ? "standard input" : path,
                       [&path, &state] { return OpenFile(path, &state.bytes); },
                       path != "-" && !not_regular});
    state.total_bytes += size;
  }
  if (!std::ranges::all_of(origins, &Origin::is_regular_file)) state.total_bytes = 0;

  Assembler assembler(options, warn, [&](uint64_t requests) {
    state.requests = requests;
    if (progress) progress(state);
  });
  std::vector<Waiting> files = assembler.Survey(origins);
  state.bytes = 0;
  return std::move(assembler).Read(std::move(files));
}

Reading ReadBytes(std::string_view bytes, const InputOptions& options, const Warn& warn) {
  const Origin origin = {"input", [bytes] { return OpenMemory(bytes); }};
  Assembler assembler(options, warn, [](uint64_t) {});
  std::vector<Waiting> files = assembler.Survey({&origin, 1});
  return std::move(assembler).Read(std::move(files));
}

}  // namespace pannier
