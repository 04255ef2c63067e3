// One caller's part in a load. It never blocks for long: Python does the waiting, so that a wait
// can be interrupted or awaited.
#ifndef PANNIER_PYTHON_CLAIM_H_
#define PANNIER_PYTHON_CLAIM_H_

#include <cstdint>
#include <memory>

#include "store.h"

namespace pannier::python {

// The GIL guards every field.
class Claim {
 public:
  // Returns the value for an encoded key, or else a Claim that is waiting or loading.
  static nb::object GetOrClaim(nb::pointer_and_handle<Store> store, nb::bytes key,
                               bool on_this_thread);

  bool waiting() const { return status_ == PANNIER_WAIT; }
  bool loading() const { return status_ == PANNIER_LOAD; }
  // The outcome, once it is neither.
  nb::object value() const { return value_; }

  // While waiting: calls `wake` when the load has ended, from any thread. Then Collect takes the
  // outcome or raises the loader's error; or the claim is left loading, or waiting once more.
  void WhenReady(nb::object wake);
  void Collect();
  // While waiting: blocks in the library, which raises if loaders wait for each other in a circle.
  // Returns whether the load ended in that time. The outcome is still Collect's to take.
  bool Block(uint64_t wait_ms);

  // While loading. The waiters get a value even if the cache refuses it. Fail returns whether a
  // stale value stands in.
  void Complete(nb::handle value, const nb::tuple& options);
  bool Fail(nb::handle error);

  // Lets go of everything. If the claim was loading, one of its waiters takes over.
  void Close();

 private:
  // What a waiter shares with the thread that ends the load.
  struct Ending {
    bool happened = false;
    nb::object error;
    nb::object wake;
  };
  struct Free {
    void operator()(pannier_claim* claim) const { pannier_claim_free(claim); }
  };

  Claim(nb::handle store, nb::bytes key, uint32_t flags);

  Store& store() const { return *nb::inst_ptr<Store>(store_); }
  void Begin();
  void Settle(pannier_status status, const Pin& pin);
  void Listen();
  static void OnEnding(void* context);

  nb::object store_;
  nb::bytes key_;
  uint32_t flags_;
  pannier_status status_ = PANNIER_MISS;
  nb::object value_ = nb::none();
  std::shared_ptr<Ending> ending_;  // With a server, null until WhenReady.
  std::unique_ptr<pannier_claim, Free> claim_;
};

}  // namespace pannier::python

#endif  // PANNIER_PYTHON_CLAIM_H_
