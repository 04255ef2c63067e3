// One caller's part in a load. It never blocks for long: Python does the waiting, so that a wait
// can be interrupted or awaited.
#ifndef PANNIER_PYTHON_CLAIM_H_
#define PANNIER_PYTHON_CLAIM_H_

#include <cstdint>
#include <memory>
#include <string_view>

#include "store.h"

namespace pannier::python {

// The GIL guards every field.
class Claim {
 public:
  // Returns the value for an encoded key, or else a Claim. If `lenient`, a value that cannot be
  // encoded or decoded is no error: the claim's `problem` says what went wrong.
  static nb::object GetOrClaim(nb::handle store, std::string_view key, bool lenient);
  // For a call that has no key.
  static Claim Alone() { return Claim({}, {}, /*lenient=*/true); }

  bool waiting() const { return status_ == PANNIER_WAIT; }
  bool loading() const { return status_ == PANNIER_LOAD; }
  bool failed() const { return status_ == PANNIER_LOAD_FAILED; }
  // If it is none of these four, there is no value to share, and the caller must make its own.
  bool served() const { return status_ == PANNIER_OK; }
  nb::object value() const { return value_; }
  nb::object problem() const { return problem_; }
  nb::bytes key() const { return key_; }

  // While waiting: calls `wake` when the load has ended, from any thread.
  void WhenReady(nb::object wake);
  // While waiting: returns whether, in that time, the load ended or the turn came to this claim.
  bool Block(uint64_t wait_ms);
  // Then this takes the outcome; or the claim is left loading, or waiting once more.
  void Collect();
  // Asks for the key afresh.
  void Retry();

  // Says that the caller no longer waits. Returns a Pin of the stale value, for Serve, or None.
  nb::object GiveUp();
  void Serve(const Pin& pin);
  void LimitLockAge(uint64_t age_ms);

  // While loading. The waiters get a value even if the cache refuses it. After Withhold they get
  // none. After Fail the claim is served if a stale value stands in.
  void Complete(nb::handle value, const nb::tuple& options);
  void Withhold();
  void Fail();

  // Lets go of everything. If the claim was loading, one of its waiters takes over.
  void Close();

 private:
  struct Free {
    void operator()(pannier_claim* claim) const { pannier_claim_free(claim); }
  };

  Claim(nb::handle store, std::string_view key, bool lenient);

  Store& store() const { return *nb::inst_ptr<Store>(store_); }
  void Settle(pannier_status status, const Pin& pin);
  // Rethrows the exception in flight, unless it is one to be lenient about.
  void Excuse(const nb::python_error& error);
  pannier_status Put(nb::handle value, const PutOptions& options);

  nb::object store_;
  nb::bytes key_;
  bool lenient_;
  pannier_status status_ = PANNIER_MISS;
  nb::object value_ = nb::none();
  nb::object problem_ = nb::none();
  std::unique_ptr<pannier_claim, Free> claim_;
};

void DefineClaim(nb::module_& module, nb::class_<Store>& type);

}  // namespace pannier::python

#endif  // PANNIER_PYTHON_CLAIM_H_
