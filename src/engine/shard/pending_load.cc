#include "engine/shard/pending_load.h"

#include <new>
#include <utility>

#include "base/thread.h"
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

size_t PendingLoad::AddLoader(std::thread::id thread, std::chrono::milliseconds lock_age) {
  (is_loading_ ? later_loaders_.emplace_back() : first_loader_) = thread;
  is_loading_ = true;
  latest_start_ = std::chrono::steady_clock::now();
  next_turn_.store(latest_start_ + BoundedWait(lock_age));
  loader.store(thread);
  phase.store(Phase::kRunning);
  return later_loaders_.size();
}

bool PendingLoad::RemoveLoader(size_t number) {
  const bool first_had_failed = !first_loader_;
  std::optional<std::thread::id>& thread = number == 0 ? first_loader_ : later_loaders_[number - 1];
  if (thread == loader.load()) loader.store({});
  thread.reset();
  while (!later_loaders_.empty() && !later_loaders_.back()) later_loaders_.pop_back();
  if (!first_had_failed && (first_loader_ || !later_loaders_.empty())) return false;
  is_loading_ = false;
  next_turn_.store(Time::max());
  return true;
}

bool PendingLoad::HasLoaderOn(std::thread::id thread) const {
  return first_loader_ == thread || std::ranges::count(later_loaders_, thread) != 0;
}

bool PendingLoad::LimitLockAge(std::chrono::milliseconds age) {
  const Time turn = latest_start_ + BoundedWait(age);
  if (ended() || !is_loading_ || turn >= next_turn_.load()) return false;
  next_turn_.store(turn);
  return true;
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

bool PendingLoad::Await(Time deadline) {
  std::unique_lock lock(sleep_mutex_);
  while (!needs_claim()) {
    if (std::chrono::steady_clock::now() >= deadline) return false;
    wake_.wait_until(lock, std::min(deadline, next_turn_.load()));
  }
  return true;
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
