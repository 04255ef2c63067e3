#include "engine/events/recorder.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <new>
#include <span>
#include <utility>

#include "engine/entry/key_hasher.h"
#include "engine/events/recording.h"
#include "engine/support/settings.h"

namespace pannier {
namespace {

using Kind = TraceEvent::Kind;

constexpr uint64_t kAllKeys = uint64_t{1} << 63;

// Whether some cache might accept it.
bool IsValid(const EntrySpec& spec) {
  return std::isfinite(spec.cost) && spec.cost >= 0 && spec.tags.size() <= kMaxTags &&
         std::ranges::all_of(spec.tags, [](const auto& tag) { return tag.size() <= kMaxTagSize; });
}

// Apart from the rest, so that only a put with tags needs this much of the stack.
[[gnu::noinline]] void AddWithTags(Tracks& tracks, TraceEvent put,
                                   std::span<const std::string> tags, const KeyHasher& hasher) {
  std::array<uint64_t, kMaxTags> hashes;
  for (size_t i = 0; i < tags.size(); ++i) hashes[i] = hasher(tags[i]).hash;
  put.tags = std::span(hashes).first(tags.size());
  tracks.Add(put);
}

}  // namespace

Recorder::Recorder(bool watch_all) : watch_all_(watch_all) { SampleBelow(0); }

Recorder::~Recorder() { Stop(); }

void Recorder::SampleBelow(uint64_t limit) {
  sampled_.store(limit, std::memory_order_release);
  watched_.store(watch_all_ ? kAllKeys : limit);
}

void Recorder::Start(const TraceOptions& options, const Clock& clock, TraceHeader header) {
  const MutexLock control(control_mutex_);
  StopLocked();
  if (tracks_ == nullptr) {
    auto tracks = std::make_unique<Tracks>(clock);
    const MutexLock lock(state_mutex_);
    tracks_ = std::move(tracks);
  }
  const auto wall = std::chrono::system_clock::now().time_since_epoch();
  header.started_ms = std::chrono::floor<std::chrono::milliseconds>(wall).count();
  header.sample = options.sample;
  header.keys = options.keys;
  auto recording = std::make_unique<Recording>(*tracks_, options, std::move(header), clock.Now());
  const MutexLock lock(state_mutex_);
  recording_ = std::move(recording);
  SampleBelow(static_cast<uint64_t>(std::ceil(options.sample * static_cast<double>(kAllKeys))));
}

std::exception_ptr Recorder::Stop() noexcept {
  const MutexLock control(control_mutex_);
  return StopLocked();
}

std::exception_ptr Recorder::StopLocked() {
  if (recording_ == nullptr) return nullptr;
  SampleBelow(0);
  std::exception_ptr failure = recording_->Finish();
  std::unique_ptr<Recording> ended;  // Its file is closed after the lock is dropped.
  const MutexLock lock(state_mutex_);
  ended = std::move(recording_);
  written_ += ended->writer().written();
  lost_ += ended->writer().lost();
  return failure;
}

void Recorder::Put(const EntrySpec& spec, const KeyHasher& hasher) noexcept {
  if (!samples(spec.key.hash)) return;
  // All that any cache would have done.
  if (!IsValid(spec)) return Erase(spec.key);
  const TraceEvent put = {.kind = Kind::kPut,
                          .fingerprint = spec.key.hash,
                          .key = spec.key.bytes,
                          .size = spec.stored_size(),
                          .cost = NarrowCost(spec.cost),
                          .lifetime = spec.lifetime};
  spec.tags.empty() ? tracks_->Add(put) : AddWithTags(*tracks_, put, spec.tags, hasher);
}

void Recorder::Erase(HashedKey key) noexcept {
  if (!samples(key.hash)) return;
  tracks_->Add({.kind = Kind::kErase, .fingerprint = key.hash, .key = key.bytes});
}

void Recorder::EraseTag(uint64_t tag_hash) noexcept {
  if (recording()) tracks_->Add({.kind = Kind::kEraseTag, .fingerprint = tag_hash});
}

void Recorder::ErasePrefix(std::string_view prefix) noexcept {
  if (recording()) tracks_->Add({.kind = Kind::kErasePrefix, .key = prefix});
}

void Recorder::Clear() noexcept {
  if (recording()) tracks_->Add({.kind = Kind::kClear});
}

void Recorder::NoteClockMoved() noexcept {
  if (recording()) tracks_->EndRuns();
}

void Recorder::AddTo(Stats& stats) {
  const MutexLock lock(state_mutex_);
  stats.trace_events = written_;
  stats.trace_dropped = lost_ + (tracks_ != nullptr ? tracks_->dropped() : 0);
  if (recording_ == nullptr) return;
  stats.trace_events += recording_->writer().written();
  stats.trace_dropped += recording_->writer().lost();
}

// Threads that are not there may have been in the middle of anything, so all of it is abandoned.
void Recorder::ForgetTrace() {
  SampleBelow(0);
  new (&control_mutex_) Mutex;
  if (const Tracks* const tracks = tracks_.release()) lost_ += tracks->dropped();
  if (Recording* const recording = recording_.release()) {
    written_ += recording->writer().written();
    lost_ += recording->writer().lost();
    recording->file().Disown();
  }
}

}  // namespace pannier
