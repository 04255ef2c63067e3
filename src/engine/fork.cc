#include "engine/fork.h"

#include <pthread.h>

#include <new>
#include <set>

#include "engine/engine.h"
#include "engine/support/thread_number.h"

namespace pannier {
namespace {

constinit Mutex registry_mutex;
// Not a plain object, which would be destroyed at exit while caches may still be open.
constinit std::set<Engine*>* engines ABSL_GUARDED_BY(registry_mutex) = nullptr;
// Changes only while its process has one thread.
constinit uint64_t fork_depth = 0;

void Prepare() ABSL_NO_THREAD_SAFETY_ANALYSIS {
  registry_mutex.Lock();
  if (engines == nullptr) return;
  for (Engine* engine : *engines) engine->LockAll();
}

void Resume() ABSL_NO_THREAD_SAFETY_ANALYSIS {
  if (engines != nullptr) {
    for (Engine* engine : *engines) engine->UnlockAll();
  }
  registry_mutex.Unlock();
}

// Their pins stay, since this thread may have been handed any of them.
void ForgetOtherThreads(Engine& engine) ABSL_NO_THREAD_SAFETY_ANALYSIS {
  for (ThreadState& thread : engine.memory().threads) thread.lookup.store(0);
  for (Shard& shard : engine.shards()) shard.loads().clear();
  engine.maintainer().ForgetThread();
  engine.observer().ForgetOtherThreadsVisits();
  engine.recorder().ForgetTrace();
}

void ResumeInChild() ABSL_NO_THREAD_SAFETY_ANALYSIS {
  ++fork_depth;
  FreeOtherThreadsNumbers();
  if (engines != nullptr) {
    for (Engine* engine : *engines) ForgetOtherThreads(*engine);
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

void GuardAgainstFork(Engine& engine) {
  if (!RegisterOnce()) throw std::bad_alloc();
  const MutexLock lock(registry_mutex);
  if (engines == nullptr) engines = new std::set<Engine*>;
  engines->insert(&engine);
}

uint64_t ForkDepth() { return fork_depth; }

void StopGuardingAgainstFork(Engine& engine) {
  const MutexLock lock(registry_mutex);
  if (engines == nullptr) return;
  engines->erase(&engine);
  if (engines->empty()) delete std::exchange(engines, nullptr);
}

}  // namespace pannier
