#ifndef PANNIER_ENGINE_EVENTS_RECORDER_H_
#define PANNIER_ENGINE_EVENTS_RECORDER_H_

#include <atomic>
#include <cstdint>
#include <exception>
#include <memory>
#include <string_view>

#include "base/clock.h"
#include "base/relaxed.h"
#include "engine/entry/entry_spec.h"
#include "engine/events/recorder_tracks.h"
#include "engine/support/mutex.h"
#include "format/trace.h"
#include "pannier/options.h"
#include "pannier/stats.h"

namespace pannier {

class KeyHasher;
class Recording;

// Records a cache's traces, one at a time. Any thread may call it at any time, with no lock held.
// A key's fingerprint is the hash that the cache has already worked out, and a sample is the keys
// whose hashes are lowest. Until the first trace it holds no memory.
class Recorder {
 public:
  // With `watch_all`, watches() holds for every key.
  explicit Recorder(bool watch_all);
  ~Recorder();

  // Fills in what `options` and the time of day add to the header. Throws std::system_error or
  // std::bad_alloc, after ending any trace in progress.
  void Start(const TraceOptions& options, const Clock& clock, TraceHeader header);
  // Returns the first failure to write, if there was one.
  std::exception_ptr Stop() noexcept;

  // Whether a trace wants this key's events. The second is a hint that holds at least as often.
  bool samples(uint64_t hash) const { return hash / 2 < sampled_.load(std::memory_order_acquire); }
  bool watches(uint64_t hash) const { return hash / 2 < watched_.load(); }
  bool watches_any() const { return watches(0); }

  // The events. Each does nothing unless a trace wants it.
  void Hit(HashedKey key, uint64_t size, float cost) {
    Request(TraceEvent::Kind::kHit, key, size, cost);
  }
  void Miss(HashedKey key) { Request(TraceEvent::Kind::kMiss, key, 0, 1); }
  // Whether or not this cache accepted it, since another might.
  void Put(const EntrySpec& spec, const KeyHasher& hasher) noexcept;
  void Erase(HashedKey key) noexcept;
  void EraseTag(uint64_t tag_hash) noexcept;
  void ErasePrefix(std::string_view prefix) noexcept;
  void Clear() noexcept;
  void NoteClockMoved() noexcept;

  void AddTo(Stats& stats);

  void LockForFork() ABSL_NO_THREAD_SAFETY_ANALYSIS { state_mutex_.Lock(); }
  void UnlockAfterFork() ABSL_NO_THREAD_SAFETY_ANALYSIS { state_mutex_.Unlock(); }
  // Between those two, in the child: it has no trace until it starts one of its own.
  void ForgetTrace() ABSL_NO_THREAD_SAFETY_ANALYSIS;

 private:
  [[gnu::always_inline]] void Request(TraceEvent::Kind kind, HashedKey key, uint64_t size,
                                      float cost) {
    if (samples(key.hash) && !tracks_->AddQuickly(kind, key.hash, size, cost)) [[unlikely]] {
      tracks_->Add(
          {.kind = kind, .fingerprint = key.hash, .key = key.bytes, .size = size, .cost = cost});
    }
  }

  bool recording() const { return samples(0); }
  void SampleBelow(uint64_t limit);
  std::exception_ptr StopLocked() ABSL_EXCLUSIVE_LOCKS_REQUIRED(control_mutex_);

  // Limits for half a hash, so that all keys can be below one and none below another.
  Relaxed<uint64_t> watched_;
  std::atomic<uint64_t> sampled_{0};
  // Set before the first trace's `sampled_`, and kept from then on.
  std::unique_ptr<Tracks> tracks_;
  const bool watch_all_;

  Mutex control_mutex_;  // Held throughout a start or a stop, which may wait for the disk.
  Mutex state_mutex_;    // Held briefly. Both are held to change the pointers and these counts.
  std::unique_ptr<Recording> recording_;
  uint64_t written_ = 0;  // By the traces that have ended.
  uint64_t lost_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_EVENTS_RECORDER_H_
