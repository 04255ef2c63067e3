#ifndef PANNIER_FORMAT_TRACE_WRITER_H_
#define PANNIER_FORMAT_TRACE_WRITER_H_

#include <cstdint>
#include <exception>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/relaxed.h"
#include "format/blocks.h"
#include "format/trace.h"
#include "format/trace_file.h"
#include "format/trace_layout.h"

namespace pannier {

// Encodes events into a trace file. Only its constructor throws: once the file is at its cap or has
// failed, it notes that in the file if it can, and from then on counts events as lost.
class TraceWriter {
 public:
  // Writes nothing yet. The file must outlive the writer. A `max_size` of zero is no limit.
  TraceWriter(TraceFile& file, TraceHeader header, uint64_t max_size);

  // The first call.
  void Begin() noexcept;

  // A time before that of an earlier event counts as the same.
  void Add(const TraceEvent& event) noexcept;

  // Notes that this many events did not get as far as the writer.
  void AddGap(uint64_t events) noexcept;

  // Writes the events that are waiting for their block to fill.
  void Flush() noexcept;

  // The last call. Returns the first failure to write, if there was one.
  std::exception_ptr Finish() noexcept;

  // Any thread may read these. They count what was given to Add.
  uint64_t written() const { return written_.load(); }
  uint64_t lost() const { return lost_.load(); }

 private:
  struct Slot {
    uint64_t fingerprint = 0;
    uint64_t size = 0;
    float cost = 1;
  };

  char* EncodeKeyed(const TraceEvent& event, char* at);
  char* EncodeOther(const TraceEvent& event, char* at) const;
  void StartBlockWith(std::string_view event);
  uint64_t Room() const;
  void PlanBlock();
  bool WriteBlock(uint16_t type, std::string_view contents);
  void WriteLoss(TraceLoss cause, uint64_t events);
  void Fail();

  TraceFile& file_;
  const TraceHeader header_;
  const uint64_t max_size_;
  BlockFramer framer_;
  std::string framed_;
  std::vector<Slot> slots_;
  std::vector<char> block_;
  size_t used_ = 0;       // Of `block_`,
  size_t block_cap_ = 0;  // and how much may be.
  uint64_t waiting_ = 0;  // The events in `block_`.
  uint64_t time_ = 0;     // In the file's unit.
  uint64_t gaps_ = 0;
  std::optional<TraceLoss> stopped_;  // Why no more events are written.
  bool whole_ = true;                 // Whether the file has its header, and no part of a block.
  std::exception_ptr failure_;
  Relaxed<uint64_t> written_;
  Relaxed<uint64_t> lost_;
};

}  // namespace pannier

#endif  // PANNIER_FORMAT_TRACE_WRITER_H_
