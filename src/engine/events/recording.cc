#include "engine/events/recording.h"

#include <algorithm>
#include <bit>
#include <chrono>
#include <functional>

#include "base/thread.h"

namespace pannier {
namespace {

using Kind = TraceEvent::Kind;

// The writer ends all runs at least this often, which bounds how old a request's stamp can be.
constexpr std::chrono::milliseconds kRoundInterval{10};
// How long events wait for their block to fill.
constexpr Nanos kFlushInterval = 500 * kMillisecond;

bool IsStamp(uint64_t head) { return (head & RecordHead::kKindBits) == RecordHead::kStamp; }

// Returns the next record.
const uint64_t* ReadRecord(const uint64_t* at, TraceEvent& event) {
  const uint64_t head = *at++;
  const uint64_t detail = head >> RecordHead::kDetailShift & RecordHead::kMaxDetail;
  event.kind = static_cast<Kind>(head & RecordHead::kKindBits);
  event.cost = std::bit_cast<float>(static_cast<uint32_t>(head >> 32));
  event.fingerprint = *at++;
  if ((head & RecordHead::kFull) == 0) {
    event.size = detail;
    return at;
  }
  event.size = *at++;
  if (event.kind == Kind::kPut) event.lifetime = *at++;
  event.tags = {at, detail >> RecordHead::kKeySizeBits};
  at += event.tags.size();
  event.key = {reinterpret_cast<const char*>(at), detail % (1 << RecordHead::kKeySizeBits)};
  return at + RecordHead::WordsFor(event.key.size());
}

}  // namespace

Recording::Recording(Tracks& tracks, const TraceOptions& options, TraceHeader header, Nanos start)
    : tracks_(tracks),
      start_(start),
      file_(options.path),
      writer_(file_, std::move(header), options.max_size),
      dropped_(tracks.dropped()) {
  queue_.reserve(kThreadNumbers);
  number_ = tracks_.Open(options.keys);
  try {
    thread_ = StartThread("pannier-trace", [this] { Run(); });
  } catch (const std::exception&) {
    tracks_.Close();
    throw;
  }
}

std::exception_ptr Recording::Finish() {
  file_.LosePatience();
  tracks_.Close();
  thread_.join();
  tracks_.FreeSpareChunks();
  return failure_;
}

// All writing is done here, where a signal for a closed pipe or too large a file is blocked.
void Recording::Run() {
  writer_.Begin();
  Nanos flushed = SystemTime();
  for (bool open = true; open;) {
    open = tracks_.AwaitRecords(kRoundInterval);
    Merge();
    if (const uint64_t dropped = tracks_.dropped(); dropped != dropped_) {
      writer_.AddGap(dropped - std::exchange(dropped_, dropped));
    }
    if (const Nanos now = SystemTime(); now - flushed >= kFlushInterval) {
      writer_.Flush();
      flushed = now;
    }
  }
  failure_ = writer_.Finish();
}

// Writes the runs that began up to now. Whatever happened before any of those is visible by now.
void Recording::Merge() {
  tracks_.EndRuns();
  const Nanos horizon = SystemTime();
  for (Track* track = tracks_.newest(); track != nullptr; track = track->earlier) {
    Queue(*track, horizon);
  }
  while (!queue_.empty()) {
    std::ranges::pop_heap(queue_, std::greater());
    Track& track = *queue_.back().second;
    queue_.pop_back();
    WriteRun(track);
    Queue(track, horizon);
  }
}

void Recording::Queue(Track& track, Nanos horizon) {
  const uint64_t* const end = tracks_.Readable(track);
  if (track.read == end) return;
  if (IsStamp(*track.read)) {
    if (track.read[1] > horizon) return;
    std::copy_n(track.read, RecordHead::kStampWords, track.read_stamp.begin());
    track.read += RecordHead::kStampWords;
  }
  queue_.emplace_back(track.read_stamp[1], &track);
  std::ranges::push_heap(queue_, std::greater());
}

// No run goes beyond its chunk.
void Recording::WriteRun(Track& track) {
  const uint64_t* const end = tracks_.Readable(track);
  const bool is_ours = track.read_stamp[0] >> 32 == number_;
  TraceEvent event = {.time = std::max(track.read_stamp[2], start_) - start_};
  const uint64_t* at = track.read;
  while (at != end && !IsStamp(*at)) {
    at = ReadRecord(at, event);
    if (is_ours) writer_.Add(event);
  }
  track.read = at;
}

}  // namespace pannier
