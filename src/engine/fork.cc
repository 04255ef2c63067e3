#include "engine/fork.h"

#include <pthread.h>

#include <map>
#include <new>

#include "engine/fleet/redis/socket.h"
#include "engine/shard/load_wait.h"
#include "engine/support/fork_depth.h"
#include "engine/support/thread_number.h"

namespace pannier {
namespace {

constinit Mutex registry_mutex;
// Not a plain object, which would be destroyed at exit while caches may still be open.
constinit std::map<Core*, Fleet*>* cores ABSL_GUARDED_BY(registry_mutex) = nullptr;

void Prepare() ABSL_NO_THREAD_SAFETY_ANALYSIS {
  registry_mutex.Lock();
  if (cores != nullptr) {
    for (const auto& [core, fleet] : *cores) {
      if (fleet != nullptr) fleet->BeforeFork();
    }
  }
  LoadWait::LockForFork();
  if (cores != nullptr) {
    for (const auto& [core, fleet] : *cores) {
      if (fleet != nullptr) fleet->mutex.Lock();
      LockAll(*core);
    }
  }
  redis::NetworkMutex().Lock();
}

void Resume() ABSL_NO_THREAD_SAFETY_ANALYSIS {
  redis::NetworkMutex().Unlock();
  if (cores != nullptr) {
    for (const auto& [core, fleet] : *cores) {
      UnlockAll(*core);
      if (fleet != nullptr) fleet->mutex.Unlock();
    }
  }
  LoadWait::UnlockAfterFork();
  registry_mutex.Unlock();
}

// Their pins stay, since this thread may have been handed any of them.
void ForgetOtherThreads(Core& core) ABSL_NO_THREAD_SAFETY_ANALYSIS {
  for (ThreadState& thread : core.memory.threads) thread.lookup.store(0);
  for (Shard& shard : core.shards) shard.loads().clear();
  core.maintainer.ForgetThread();
  core.observer.ForgetOtherThreadsVisits();
  core.observer.recorder().ForgetTrace();
}

void ResumeInChild() ABSL_NO_THREAD_SAFETY_ANALYSIS {
  ++fork_depth;
  FreeOtherThreadsNumbers();
  LoadWait::ForgetAll();
  redis::CloseSocketsAfterFork();
  if (cores != nullptr) {
    for (const auto& [core, fleet] : *cores) {
      ForgetOtherThreads(*core);
      if (fleet != nullptr) fleet->AfterFork();
    }
  }
  Resume();
}

// The C library drops the handlers if this library is unloaded.
bool RegisterOnce() {
  static const bool kRegistered = pthread_atfork(Prepare, Resume, ResumeInChild) == 0;
  return kRegistered;
}

// As the library loads, since a fork in the middle of it would leave the child waiting for ever.
[[maybe_unused]] const bool kRegisteredEarly = RegisterOnce();

}  // namespace

void LockAll(Core& core) {
  core.memory.threads.LockAll();
  for (Shard& shard : core.shards) shard.mutex().Lock();
  core.memory.tags.LockAll();
  core.memory.allocator.LockAll();
  core.observer.recorder().LockForFork();
}

void UnlockAll(Core& core) {
  core.observer.recorder().UnlockAfterFork();
  core.memory.allocator.UnlockAll();
  core.memory.tags.UnlockAll();
  for (Shard& shard : core.shards) shard.mutex().Unlock();
  core.memory.threads.UnlockAll();
}

void GuardAgainstFork(Core& core, Fleet* fleet) {
  if (!RegisterOnce()) throw std::bad_alloc();
  const MutexLock lock(registry_mutex);
  if (cores == nullptr) cores = new std::map<Core*, Fleet*>;
  cores->emplace(&core, fleet);
}

void StopGuardingAgainstFork(Core& core) {
  const MutexLock lock(registry_mutex);
  if (cores == nullptr) return;
  cores->erase(&core);
  if (cores->empty()) delete std::exchange(cores, nullptr);
}

}  // namespace pannier
