// A call that a fleet's server has yet to answer. As with a Claim, Python does the waiting.
#ifndef PANNIER_PYTHON_PENDING_H_
#define PANNIER_PYTHON_PENDING_H_

#include <cstdint>
#include <memory>

#include "store.h"

namespace pannier::python {

// One thread at a time may use it.
class Pending {
 public:
  // `start(cache, future)` is one of the C ABI's asynchronous calls.
  template <typename Start>
  Pending(Store& store, Start start) : store_(nb::find(store)) {
    const Store::Use use(store);
    pannier_future* future = nullptr;
    Check(start(use.cache(), &future));
    future_.reset(future);
  }

  // Returns whether the answer came in that time.
  bool Block(uint64_t wait_ms);
  // Calls `wake` when the answer has come, from any thread.
  void WhenReady(nb::object wake);

  // Once it has: false for a miss, or where a condition did not hold. A failure is raised.
  bool Succeeded();
  // After Succeeded: a get's value or else `absent`, and a counter's sum or a value's token.
  nb::object Value(nb::handle absent) const;
  int64_t number() const { return number_; }

 private:
  struct Free {
    void operator()(pannier_future* future) const { pannier_future_free(future); }
  };

  nb::object store_;
  std::unique_ptr<pannier_future, Free> future_;
  Pin pin_;
  int64_t number_ = 0;
};

// A `ready` callback for the library. It calls and releases the Python object that is its context.
void Wake(void* context);

// The class, and the store's methods that start a get or a sync.
void DefinePending(nb::module_& module, nb::class_<Store>& type);

}  // namespace pannier::python

#endif  // PANNIER_PYTHON_PENDING_H_
