#include "engine/shard/pending_load.h"

#include <new>
#include <utility>

#include "engine/support/fork_depth.h"

namespace pannier {
namespace {

// Bounds a slow load's memory. Past this, it stores nothing that has tags.
constexpr size_t kMostErasedTags = 4096;

}  // namespace

PendingLoad::PendingLoad(RefCounted& cache, HashedKey key, Nanos now, std::thread::id loader_thread)
    : owner(cache),
      start(now),
      loader(loader_thread),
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

bool PendingLoad::AwaitEnd(std::chrono::steady_clock::time_point deadline) {
  std::unique_lock lock(sleep_mutex_);
  return wake_.wait_until(lock, deadline, [&] { return ended(); });
}

void PendingLoad::NoteErasedTag(uint64_t hash) noexcept try {
  any_tag_erased_ |= erased_tags_.size() == kMostErasedTags;
  if (!any_tag_erased_) erased_tags_.push_back(hash);
} catch (const std::bad_alloc&) {
  any_tag_erased_ = true;
}

}  // namespace pannier
