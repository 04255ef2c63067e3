// How a call gets a ThreadState to work with, and the locks that go with it.
#ifndef PANNIER_ENGINE_OPS_ACCESS_H_
#define PANNIER_ENGINE_OPS_ACCESS_H_

#include <cstdint>

#include "engine/ops/core.h"
#include "engine/shard/write_context.h"

namespace pannier {

// What to charge a new cache in advance for the states of its first threads.
uint64_t ThreadAllowance(const Memory& memory);

// Gives this thread a state of its own if it can have one, and otherwise returns the common state.
ThreadState& AddThreadState(Core& core);

// Calls read(thread) with a state that no other thread is using.
template <typename Function>
auto Read(Core& core, Function read) {
  if (ThreadState* const thread = core.memory.threads.Own()) return read(*thread);
  ThreadState& thread = AddThreadState(core);
  const MutexLock lock(thread.mutex);
  return read(thread);
}

inline ThreadState& StateForWriting(Core& core) {
  ThreadState* const own = core.memory.threads.Own();
  return own != nullptr ? *own : AddThreadState(core);
}

// Calls write(writer). Then, with no lock held, runs the user's code that this came to owe.
template <typename Function>
auto Write(Core& core, Function write) {
  ThreadState& thread = StateForWriting(core);
  DeferredCallbacks callbacks = core.NewCallbacks();
  const MutexLock lock(thread.mutex);
  WriteContext writer(core.memory, thread, callbacks);
  return write(writer);
}

// Calls write(writer) with each thread's state in turn. It holds up one thread at a time.
template <typename Function>
void WriteInTurn(Core& core, Function write) {
  DeferredCallbacks callbacks = core.NewCallbacks();
  for (ThreadState& thread : core.memory.threads) {
    const MutexLock lock(thread.mutex);
    WriteContext writer(core.memory, thread, callbacks);
    write(writer);
  }
}

// As Write, but with all other writers stopped, and no credit or retired memory in any state.
template <typename Function>
[[gnu::noinline]] auto WriteAlone(Core& core, Function write) {
  Memory& memory = core.memory;
  ThreadState* const own = memory.threads.Own();
  DeferredCallbacks callbacks = core.NewCallbacks();
  const ThreadStates::AllLocked all(memory.threads);
  for (ThreadState& thread : memory.threads) WriteContext(memory, thread, callbacks).Drain();
  WriteContext writer(memory, own != nullptr ? *own : memory.threads.common(), callbacks);
  return write(writer);
}

inline void DrainThreads(Core& core) {
  WriteAlone(core, [](WriteContext& /*writer*/) {});
}

// For when the allocator has given memory back.
inline void RefundOverhead(Core& core) {
  if (core.memory.overhead_charge.load() == 0) return;
  Write(core, [&](WriteContext& writer) {
    writer.LowerOverheadCharge(core.memory.allocator.ExcessOverhead());
    writer.ReturnAllCredit();
  });
}

// For a write that returns a Status. Where it finds no room, that may lie with other threads, so it
// runs once more with those stopped. Then its answer is certain.
template <typename Function>
Status WriteNeedingRoom(Core& core, Function write) {
  const Status status = Write(core, write);
  if (status != Status::kPinned && status != Status::kValueTooLarge) [[likely]] {
    return status;
  }
  return WriteAlone(core, write);
}

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_ACCESS_H_
