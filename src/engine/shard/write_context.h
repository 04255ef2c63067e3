#ifndef PANNIER_ENGINE_SHARD_WRITE_CONTEXT_H_
#define PANNIER_ENGINE_SHARD_WRITE_CONTEXT_H_

#include "engine/events/deferred_callbacks.h"
#include "engine/memory/account.h"

namespace pannier {

// What one write works with: its thread's account, and the callbacks that it comes to owe.
class WriteContext : public Account {
 public:
  WriteContext(Memory& memory, ThreadState& thread, DeferredCallbacks& callbacks)
      : Account(memory, thread, callbacks.dead_objects()), callbacks_(callbacks) {}

  DeferredCallbacks& callbacks() { return callbacks_; }

 private:
  DeferredCallbacks& callbacks_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_SHARD_WRITE_CONTEXT_H_
