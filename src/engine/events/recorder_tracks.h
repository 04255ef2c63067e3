// How events get from the threads that serve requests to the thread that writes a trace.
//
// Tracks
//
// Each thread number has a track: a chain of chunks that its thread appends words to, and that the
// writer alone reads. The thread releases a chunk's `end` after each record, and its `next` after
// the last; the writer acquires `next` and then `end`. A track keeps its last chunk until the cache
// closes, so a thread that is still adding an event as a trace stops writes into memory that is
// there, and needs no fence to say so.
//
// Order
//
// A track is a series of runs, each under one stamp from the system's clock, and the writer merges
// runs by their stamps. A thread stamps every write, and every request unless they come so fast
// that reading the clock would show. Even then it stamps when the shared `turn` has changed, and
// changes it in its own turn. So where one thread's event happens before another's, the later has
// the later stamp, and the order in the file is exact.
//
// Threads that all run at full speed would change the turn with each event. So the turn is also a
// time, which each change moves ahead, and which may not get far ahead of the clock. While it is,
// the threads do without it, and their requests interleave by runs rather than one by one.
#ifndef PANNIER_ENGINE_EVENTS_RECORDER_TRACKS_H_
#define PANNIER_ENGINE_EVENTS_RECORDER_TRACKS_H_

#include <array>
#include <atomic>
#include <bit>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>

#include "base/clock.h"
#include "base/relaxed.h"
#include "engine/support/mutex.h"
#include "engine/support/thread_number.h"
#include "format/trace.h"

namespace pannier {

// A record's first word. From the top: | cost: 32 | detail: 28 | full: 1 | kind: 3 |
//
//   stamp          head, with the trace's number for cost; the system's time; the cache's time
//   brief request  head, with the size for detail; fingerprint
//   full event     head, with the key's length and the number of tags for detail; fingerprint;
//                  size; the lifetime, for a put; the tags; the key, padded to a word
struct RecordHead {
  static constexpr uint64_t kKindBits = 7;
  static constexpr uint64_t kStamp = 7;
  static constexpr uint64_t kFull = 8;
  static constexpr int kDetailShift = 4;
  static constexpr uint64_t kMaxDetail = (1 << 28) - 1;
  static constexpr int kKeySizeBits = std::bit_width(kMaxTracedKeySize);
  static_assert(kMaxTags <= kMaxDetail >> kKeySizeBits);

  static constexpr size_t kStampWords = 3;
  static constexpr size_t kBriefWords = 2;

  static uint64_t Of(TraceEvent::Kind kind, uint64_t detail, float cost) {
    return static_cast<uint64_t>(kind) | detail << kDetailShift |
           uint64_t{std::bit_cast<uint32_t>(cost)} << 32;
  }
  static size_t WordsFor(size_t bytes) { return (bytes + sizeof(uint64_t) - 1) / sizeof(uint64_t); }
};

// Its words follow it.
struct Chunk {
  uint64_t* words() { return reinterpret_cast<uint64_t*>(this + 1); }

  std::atomic<uint64_t*> end;
  std::atomic<Chunk*> next;
  size_t capacity;  // In words.
};

struct Track {
  // Its thread's.
  alignas(kCacheLine) Chunk* last = nullptr;
  uint64_t* at = nullptr;
  uint64_t* run_end = nullptr;  // How far requests may go without another stamp.
  uint64_t turn = 0;            // As it was at the last stamp.
  bool keys = false;            // Whether that stamp's trace has them.
  bool owes_turn = false;       // Whether it has yet to change the turn for its present run.
  Nanos stamp = 0;
  uint64_t* run_start = nullptr;
  Relaxed<uint64_t> dropped;

  // The writer's.
  alignas(kCacheLine) Chunk* first = nullptr;
  const uint64_t* read = nullptr;
  std::array<uint64_t, RecordHead::kStampWords> read_stamp{};
  Track* earlier = nullptr;  // The track that was added before this one.
};

// All the tracks of one cache.
class Tracks {
 public:
  // The most that chunks take, besides one for each track: what one thread at full speed fills in a
  // tenth of a second or more, for which the writer may be kept from running.
  static constexpr size_t kMostBytes = size_t{64} << 20;

  explicit Tracks(const Clock& clock);
  Tracks(const Tracks&) = delete;
  Tracks& operator=(const Tracks&) = delete;
  ~Tracks();

  // For the threads that have events

  // Adds a hit or a miss with a few stores, or returns false where that takes Add.
  [[gnu::always_inline]] bool AddQuickly(TraceEvent::Kind kind, uint64_t fingerprint, uint64_t size,
                                         float cost) {
    Track* const track = by_number_[this_thread_number];
    if (track == nullptr || track->at >= track->run_end || track->keys ||
        track->turn != turn_.load(std::memory_order_relaxed) || size > RecordHead::kMaxDetail) {
      return false;
    }
    uint64_t* const at = track->at;
    at[0] = RecordHead::Of(kind, size, cost);
    at[1] = fingerprint;
    track->at = at + RecordHead::kBriefWords;
    track->last->end.store(at + RecordHead::kBriefWords, std::memory_order_release);
    return true;
  }

  // Adds the event, whose time it ignores, or counts it as dropped.
  void Add(const TraceEvent& event) noexcept;

  // Each thread's next event gets a stamp.
  void EndRuns() { turn_.fetch_add(1); }

  // For whoever starts and stops traces

  // Returns the new trace's number. Events with any other are left over from earlier traces.
  uint32_t Open(bool keys);
  void Close();
  void FreeSpareChunks();

  // Over all traces. Any thread may ask.
  uint64_t dropped() const;

  // For the writer

  Track* newest() const { return newest_.load(std::memory_order_acquire); }

  // Returns the end of the records that follow `track.read`, moving on to another chunk if need be.
  const uint64_t* Readable(Track& track);

  // Waits until much is waiting to be read, or for `limit`. Returns false once the trace is closed.
  bool AwaitRecords(std::chrono::milliseconds limit);

 private:
  struct Pool;

  Track* NewTrack();
  void AddTo(Track& track, const TraceEvent& event);
  bool MakeRoom(Track& track, size_t words);
  void Stamp(Track& track, uint32_t trace, uint64_t turn, size_t run_words);

  // Each place is read and written only by the threads that have its number. The first stays null.
  std::array<Track*, kThreadNumbers> by_number_{};
  const Clock& clock_;
  const std::unique_ptr<Pool> pool_;
  std::atomic<Track*> newest_{nullptr};
  // Twice the number of the trace in progress, and one more if it has keys; or zero.
  std::atomic<uint32_t> trace_{0};
  uint32_t traces_ = 0;
  Relaxed<uint64_t> dropped_without_track_;
  Mutex common_mutex_;
  Track* common_ ABSL_GUARDED_BY(common_mutex_) = nullptr;  // For threads without a number.
  alignas(kCacheLine) std::atomic<uint64_t> turn_{1};
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_EVENTS_RECORDER_TRACKS_H_
