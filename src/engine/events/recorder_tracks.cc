#include "engine/events/recorder_tracks.h"

#include <algorithm>
#include <condition_variable>
#include <cstdlib>
#include <mutex>
#include <new>
#include <utility>

#include "base/bytes.h"

namespace pannier {
namespace {

using Kind = TraceEvent::Kind;

// Small, since each thread keeps one, and yet a thousand hits for each taking of the pool's lock.
constexpr size_t kChunkBytes = size_t{16} << 10;
constexpr size_t kChunkWords = (kChunkBytes - sizeof(Chunk)) / sizeof(uint64_t);

// The writer is woken each time this much has been filled, while that is still in a processor
// cache.
constexpr size_t kBytesToWake = size_t{512} << 10;

// A thread is busy where its records come faster than this for each word: a hit in a microsecond.
// Slower than that, a stamp for each event takes a few percent of its time at most.
constexpr Nanos kBusyWordTime = 500;
// A busy thread's run, which spreads a stamp over 128 hits.
constexpr ptrdiff_t kRunWords = 256;

// A change of turn costs each thread a cache miss and a stamp, about a hundredth of this step.
constexpr Nanos kTurnStep = 10'000;
constexpr Nanos kMostTurnLead = 100 * kMillisecond;

size_t BytesOf(size_t words) { return sizeof(Chunk) + words * sizeof(uint64_t); }

void FreeChain(Chunk* chunk) {
  while (chunk != nullptr) std::free(std::exchange(chunk, chunk->next.load()));
}

bool IsRequest(const TraceEvent& event) { return event.kind <= Kind::kMiss; }

size_t FullWords(const TraceEvent& event, std::string_view key) {
  return (event.kind == Kind::kPut ? 4 : 3) + event.tags.size() + RecordHead::WordsFor(key.size());
}

void WriteFull(const TraceEvent& event, std::string_view key, uint64_t* at) {
  const uint64_t detail = key.size() | event.tags.size() << RecordHead::kKeySizeBits;
  *at++ = RecordHead::Of(event.kind, detail, event.cost) | RecordHead::kFull;
  *at++ = event.fingerprint;
  *at++ = event.size;
  if (event.kind == Kind::kPut) *at++ = event.lifetime;
  CopyBytes(key, reinterpret_cast<char*>(std::ranges::copy(event.tags, at).out));
}

}  // namespace

// The chunks. Its lock is never held over a system call or an allocation.
struct Tracks::Pool {
  // Null where there is no memory, or where the pool is at its limit and this is not `a_first`.
  Chunk* Take(size_t words, bool a_first) {
    words = std::max(words, kChunkWords);
    const size_t bytes = BytesOf(words);
    if (a_first) allowed.Add(bytes);
    if (in_use.load() + bytes > allowed.load() && !a_first) return nullptr;
    in_use.Add(bytes);
    void* memory = nullptr;
    bool wakes = false;
    {
      const std::scoped_lock lock(mutex);
      if (spare != nullptr) memory = std::exchange(spare, spare->next.load());
      wakes = filled < kBytesToWake && (filled += bytes) >= kBytesToWake;
    }
    if (wakes) wake.notify_one();
    // A long record's chunk takes the place of spare ones, so that the limit holds for all.
    if (words != kChunkWords) {
      std::free(std::exchange(memory, nullptr));
      FreeSpare(bytes / kChunkBytes);
    }
    if (memory == nullptr) memory = std::malloc(bytes);
    if (memory == nullptr) {
      in_use.Subtract(bytes);
      return nullptr;
    }
    auto* const chunk = new (memory) Chunk{nullptr, nullptr, words};
    chunk->end.store(chunk->words(), std::memory_order_relaxed);
    return chunk;
  }

  void Give(Chunk* chunk) {
    const size_t bytes = BytesOf(chunk->capacity);
    if (chunk->capacity == kChunkWords) {
      const std::scoped_lock lock(mutex);
      chunk->next.store(std::exchange(spare, chunk), std::memory_order_relaxed);
    } else {
      std::free(chunk);
    }
    in_use.Subtract(bytes);
  }

  void FreeSpare(size_t most) {
    for (; most != 0; --most) {
      std::unique_lock lock(mutex);
      if (spare == nullptr) return;
      Chunk* const chunk = std::exchange(spare, spare->next.load());
      lock.unlock();
      std::free(chunk);
    }
  }

  Relaxed<size_t> in_use;
  Relaxed<size_t> allowed{kMostBytes};
  std::mutex mutex;
  std::condition_variable wake;
  Chunk* spare = nullptr;  // The latest first, so that few are ever touched.
  size_t filled = 0;       // Since the writer last waited.
};

Tracks::Tracks(const Clock& clock) : clock_(clock), pool_(std::make_unique<Pool>()) {}

Tracks::~Tracks() {
  FreeChain(pool_->spare);
  for (Track* track = newest(); track != nullptr;) {
    FreeChain(track->first);
    delete std::exchange(track, track->earlier);
  }
}

void Tracks::Add(const TraceEvent& event) noexcept {
  const auto add = [&](Track*& track) {
    if (track == nullptr) track = NewTrack();
    track != nullptr ? AddTo(*track, event) : static_cast<void>(dropped_without_track_.Add(1));
  };
  if (const uint32_t number = ClaimThreadNumber(); number != kNoThreadNumber) [[likely]] {
    return add(by_number_[number]);
  }
  const MutexLock lock(common_mutex_);
  add(common_);
}

Track* Tracks::NewTrack() {
  std::unique_ptr<Track> track(new (std::nothrow) Track);
  Chunk* const chunk = track != nullptr ? pool_->Take(0, /*a_first=*/true) : nullptr;
  if (chunk == nullptr) return nullptr;
  track->first = track->last = chunk;
  track->read = track->at = track->run_start = track->run_end = chunk->words();
  track->earlier = newest_.load();
  while (!newest_.compare_exchange_weak(track->earlier, track.get())) {
  }
  return track.release();
}

void Tracks::AddTo(Track& track, const TraceEvent& event) {
  // In this order, so that a turn from after a trace opened never goes with an earlier trace.
  const uint64_t turn = turn_.load();
  const uint32_t trace = trace_.load();
  if (trace == 0) return;
  const bool keys = trace % 2 != 0;
  const std::string_view key = event.key.substr(0, keys ? kMaxTracedKeySize : 0);
  const bool brief = IsRequest(event) && !keys && event.size <= RecordHead::kMaxDetail;
  const size_t words = brief ? RecordHead::kBriefWords : FullWords(event, key);

  const Chunk* const before = track.last;
  const auto run_words = static_cast<size_t>(track.at - track.run_start);
  if (!MakeRoom(track, RecordHead::kStampWords + words)) return track.dropped.Bump();
  if (!IsRequest(event) || track.turn != turn || track.at >= track.run_end ||
      track.last != before || track.keys != keys) {
    Stamp(track, trace, turn, run_words);
  }
  if (brief) {
    track.at[0] = RecordHead::Of(event.kind, event.size, event.cost);
    track.at[1] = event.fingerprint;
  } else {
    WriteFull(event, key, track.at);
  }
  track.at += words;
  track.last->end.store(track.at, std::memory_order_release);
}

bool Tracks::MakeRoom(Track& track, size_t words) {
  if (static_cast<size_t>(track.last->words() + track.last->capacity - track.at) >= words) {
    return true;
  }
  Chunk* const chunk = pool_->Take(words, /*a_first=*/false);
  if (chunk == nullptr) return false;
  std::exchange(track.last, chunk)->next.store(chunk, std::memory_order_release);
  track.at = track.run_end = chunk->words();
  return true;
}

// `run_words` is the length of the run that this ends.
void Tracks::Stamp(Track& track, uint32_t trace, uint64_t turn, size_t run_words) {
  const Nanos now = Clock(/*manual=*/false).Now();
  track.owes_turn |= turn != track.turn;
  while (track.owes_turn && turn < now + kMostTurnLead) {
    const uint64_t next = std::max(turn, now) + kTurnStep;
    if (turn_.compare_exchange_weak(turn, next)) {
      turn = next;
      track.owes_turn = false;
    }
  }
  // The turn may by now be one from after another trace opened.
  track.turn = trace_.load() == trace ? turn : 0;
  track.keys = trace % 2 != 0;

  *track.at++ = RecordHead::kStamp | uint64_t{trace} << 32;
  *track.at++ = now;
  *track.at++ = clock_.manual() ? clock_.Now() : now;
  const bool busy = now - std::exchange(track.stamp, now) < run_words * kBusyWordTime;
  // One word short of the chunk's end, so that a brief record that starts before it fits.
  const ptrdiff_t room = track.last->words() + track.last->capacity - 1 - track.at;
  track.run_start = track.at;
  track.run_end = track.at + (busy ? std::min(kRunWords, room) : 0);
}

uint32_t Tracks::Open(bool keys) {
  constexpr uint32_t kMostNumbers = UINT32_MAX / 2;
  const uint32_t trace = 2 * (traces_++ % kMostNumbers + 1) + (keys ? 1 : 0);
  trace_.store(trace);
  EndRuns();
  return trace;
}

void Tracks::Close() {
  {
    const std::scoped_lock lock(pool_->mutex);
    trace_.store(0);
  }
  pool_->wake.notify_one();
}

void Tracks::FreeSpareChunks() { pool_->FreeSpare(SIZE_MAX); }

uint64_t Tracks::dropped() const {
  uint64_t dropped = dropped_without_track_.load();
  for (const Track* track = newest(); track != nullptr; track = track->earlier) {
    dropped += track->dropped.load();
  }
  return dropped;
}

const uint64_t* Tracks::Readable(Track& track) {
  for (;;) {
    Chunk* const next = track.first->next.load(std::memory_order_acquire);
    const uint64_t* const end = track.first->end.load(std::memory_order_acquire);
    if (track.read != end || next == nullptr) return end;
    pool_->Give(std::exchange(track.first, next));
    track.read = next->words();
  }
}

bool Tracks::AwaitRecords(std::chrono::milliseconds limit) {
  std::unique_lock lock(pool_->mutex);
  pool_->wake.wait_for(lock, limit,
                       [&] { return pool_->filled >= kBytesToWake || trace_.load() == 0; });
  pool_->filled = 0;
  return trace_.load() != 0;
}

}  // namespace pannier
