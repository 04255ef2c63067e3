#include "engine/shard/load_wait.h"

#include <utility>

#include "pannier/status.h"

namespace pannier {
namespace {

constinit Mutex waits_mutex;
constinit LoadWait* first_wait = nullptr;  // Under that mutex.

}  // namespace

// The graph has no cycle, so the walk ends. A load that has not ended when its loader is seen to
// wait cannot end before that wait does, so a cycle that is found is real.
LoadWait::LoadWait(const PendingLoad& load) : load_(load) {
  const MutexLock lock(waits_mutex);
  for (const PendingLoad* at = &load; at != nullptr && !at->ended();
       at = LoadAwaitedBy(at->loader.load())) {
    if (at->loader.load() == thread_) {
      throw Error(Status::kDeadlock,
                  "loaders on several threads are waiting for each other's keys");
    }
  }
  next_ = std::exchange(first_wait, this);
  link_ = &first_wait;
  if (next_ != nullptr) next_->link_ = &next_;
}

LoadWait::~LoadWait() {
  const MutexLock lock(waits_mutex);
  *link_ = next_;
  if (next_ != nullptr) next_->link_ = link_;
}

const PendingLoad* LoadWait::LoadAwaitedBy(std::thread::id thread) {
  for (const LoadWait* wait = first_wait; wait != nullptr; wait = wait->next_) {
    if (wait->thread_ == thread) return &wait->load_;
  }
  return nullptr;
}

void LoadWait::LockForFork() { waits_mutex.Lock(); }
void LoadWait::UnlockAfterFork() { waits_mutex.Unlock(); }
void LoadWait::ForgetAll() { first_wait = nullptr; }

}  // namespace pannier
