#ifndef PANNIER_ENGINE_SHARD_LOAD_WAIT_H_
#define PANNIER_ENGINE_SHARD_LOAD_WAIT_H_

#include <thread>

#include "engine/shard/pending_load.h"
#include "engine/support/mutex.h"

namespace pannier {

// While it lives, this thread is known to be blocked on a load. Together they are the process's
// wait-for graph, across all of its caches. The thread that would close a cycle gets an error.
class LoadWait {
 public:
  // Throws Error(Status::kDeadlock).
  explicit LoadWait(const PendingLoad& load);
  LoadWait(const LoadWait&) = delete;
  LoadWait& operator=(const LoadWait&) = delete;
  ~LoadWait();

  static void LockForFork() ABSL_NO_THREAD_SAFETY_ANALYSIS;
  static void UnlockAfterFork() ABSL_NO_THREAD_SAFETY_ANALYSIS;
  // Between those two, in the child, which has none of the waiting threads.
  static void ForgetAll() ABSL_NO_THREAD_SAFETY_ANALYSIS;

 private:
  // The load that a thread is blocked on, or null.
  static const PendingLoad* LoadAwaitedBy(std::thread::id thread);

  const std::thread::id thread_ = std::this_thread::get_id();
  const PendingLoad& load_;
  LoadWait* next_ = nullptr;
  LoadWait** link_ = nullptr;  // What points to this one.
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_SHARD_LOAD_WAIT_H_
