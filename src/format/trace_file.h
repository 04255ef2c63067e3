#ifndef PANNIER_FORMAT_TRACE_FILE_H_
#define PANNIER_FORMAT_TRACE_FILE_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "base/clock.h"
#include "base/file.h"
#include "base/relaxed.h"

namespace pannier {

// Where a trace goes: a regular file, a pipe or a device. Failures are std::system_error.
class TraceFile {
 public:
  // Empties a regular file and leaves it to its owner alone, unless another trace is being written
  // to it. Does not wait for a pipe's reader.
  explicit TraceFile(const std::string& path);
  TraceFile(const TraceFile&) = delete;
  TraceFile& operator=(const TraceFile&) = delete;
  ~TraceFile();

  // Waits for as long as a pipe is full.
  void Write(std::string_view bytes);

  // Reports a failed write that would otherwise show only as the file is closed.
  void Flush() {
    if (regular_) file_.Flush();
  }

  // From any thread: those waits will soon end in failure.
  void LosePatience();

  // Takes back what was written beyond `size`. Returns false where that cannot be done.
  bool Truncate(uint64_t size);

  // For the child of a fork: lets go of the file, and leaves the parent's lock on it alone.
  void Disown() { file_ = File(); }

 private:
  void AwaitRoom();

  File file_;
  bool regular_ = false;
  Relaxed<Nanos> deadline_{kNever};
};

}  // namespace pannier

#endif  // PANNIER_FORMAT_TRACE_FILE_H_
