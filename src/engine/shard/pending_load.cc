#include "engine/shard/pending_load.h"

#include <new>
#include <utility>

#include "engine/support/fork_depth.h"

namespace pannier {
namespace {

// Bounds a slow load's memory. Past this, it stores nothing that has tags.
constexpr size_t kMostErasedTags = 4096;

}  // namespace

PendingLoad::PendingLoad(RefCounted& cache, HashedKey key, bool asks_server)
    : owner(cache),
      asked_server(asks_server),
      phase(asks_server ? Phase::kAsking : Phase::kOffered),
      key_(key.bytes),
      hash_(key.hash),
      fork_depth_(fork_depth) {
  owner.Hold();
}

PendingLoad::~PendingLoad() {
  // The value may be a pin in the cache's memory.
  outcome_ = {};
  owner.DropHold();
}

// No loader has begun, so what was erased so far does not concern it.
void PendingLoad::Offer() {
  erased_tags_.clear();
  any_tag_erased_ = false;
  phase.store(Phase::kOffered);
}

void PendingLoad::Run(Nanos now, std::thread::id loader_thread) {
  start = now;
  loader.store(loader_thread);
  phase.store(Phase::kRunning);
}

void PendingLoad::End(Outcome outcome) {
  outcome_ = std::move(outcome);
  ended_.store(true, std::memory_order_release);
}

void PendingLoad::WakeWaiters() {
  const std::scoped_lock lock(sleep_mutex_);
  wake_.notify_all();
}

bool PendingLoad::ended() const {
  return ended_.load(std::memory_order_acquire) || fork_depth_ != fork_depth;
}

bool PendingLoad::Await(std::chrono::steady_clock::time_point deadline) {
  std::unique_lock lock(sleep_mutex_);
  return wake_.wait_until(lock, deadline, [&] { return needs_claim(); });
}

void PendingLoad::AwaitServer() {
  std::unique_lock lock(sleep_mutex_);
  wake_.wait(lock, [&] { return ended() || phase.load() != Phase::kAsking; });
}

void PendingLoad::NoteErasedTag(uint64_t hash) noexcept try {
  any_tag_erased_ |= erased_tags_.size() == kMostErasedTags;
  if (!any_tag_erased_) erased_tags_.push_back(hash);
} catch (const std::bad_alloc&) {
  any_tag_erased_ = true;
}

}  // namespace pannier
