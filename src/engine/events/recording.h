#ifndef PANNIER_ENGINE_EVENTS_RECORDING_H_
#define PANNIER_ENGINE_EVENTS_RECORDING_H_

#include <cstdint>
#include <exception>
#include <thread>
#include <utility>
#include <vector>

#include "engine/events/recorder_tracks.h"
#include "format/trace_writer.h"
#include "pannier/options.h"

namespace pannier {

// One trace in progress: its file, and the thread that merges the tracks into it.
class Recording {
 public:
  // Opens the tracks. `start` is the cache's time. Throws std::system_error or std::bad_alloc.
  Recording(Tracks& tracks, const TraceOptions& options, TraceHeader header, Nanos start);

  // Closes the tracks and writes what is left in them. It must be called, once. Returns the first
  // failure to write, if there was one.
  std::exception_ptr Finish();

  const TraceWriter& writer() const { return writer_; }
  TraceFile& file() { return file_; }

 private:
  void Run();
  void Merge();
  void Queue(Track& track, Nanos horizon);
  void WriteRun(Track& track);

  Tracks& tracks_;
  const Nanos start_;
  TraceFile file_;
  TraceWriter writer_;
  // The tracks that have a run to write, as a heap with the earliest stamp on top.
  std::vector<std::pair<Nanos, Track*>> queue_;
  uint64_t dropped_;  // What the tracks had dropped when the writer last looked.
  uint32_t number_ = 0;
  std::exception_ptr failure_;
  std::thread thread_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_EVENTS_RECORDING_H_
