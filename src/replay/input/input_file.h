#ifndef PANNIER_REPLAY_INPUT_INPUT_FILE_H_
#define PANNIER_REPLAY_INPUT_INPUT_FILE_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "format/trace_reader.h"
#include "replay/input/byte_source.h"
#include "replay/input/options.h"
#include "replay/input/record.h"
#include "replay/warn.h"

namespace pannier {

// Where some input comes from.
struct Origin {
  std::string name;
  std::function<std::unique_ptr<ByteSource>()> open;
  bool is_regular_file = false;  // Then its name is its path, and it can be opened again.
};

// An open log, trace or recording. Its errors are std::runtime_error, and they and its warnings
// start with its name.
class InputFile {
 public:
  // The origin and the options must outlive it. It stands at its first record.
  InputFile(const Origin& origin, const InputOptions& options, const Warn& warn);
  InputFile(const InputFile&) = delete;
  InputFile& operator=(const InputFile&) = delete;

  // A recording has no records, and is read through this instead.
  bool is_recording() const { return records_ == nullptr; }
  void ReadRecording(const std::function<void(TraceReader&, const Warn&)>& read);

  // Null at the end.
  const InputRecord* record() const { return record_; }
  void Advance();

  RecordReader& records() { return *records_; }
  const Warn& warn() const { return warn_; }
  [[noreturn]] void Fail(const std::string& cause) const;

 private:
  void WarnOfOddTimes() const;

  const Origin& origin_;
  const Warn warn_;
  std::unique_ptr<ByteSource> recording_;
  std::unique_ptr<RecordReader> records_;
  const InputRecord* record_ = nullptr;
  std::optional<double> first_time_;
  double last_time_ = 0;
  uint64_t steps_forward_ = 0;
  uint64_t steps_back_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_INPUT_FILE_H_
