#include "claim.h"

#include <utility>

#include "pending.h"

namespace pannier::python {
namespace {

using nb::literals::operator""_a;

void Require(bool in_turn) {
  if (!in_turn) Raise(PANNIER_BAD_ARGUMENT, "the claim's state does not allow this call");
}

}  // namespace

Claim::Claim(nb::handle store, std::string_view key, bool lenient)
    : store_(nb::borrow(store)), key_(NewBytes(key)), lenient_(lenient) {}

// No claim is made "on this thread", since tasks and greenlets share one. See _circles.py.
nb::object Claim::GetOrClaim(nb::handle store, std::string_view key, bool lenient) {
  Store& open = *nb::inst_ptr<Store>(store);
  const Store::Use use(open);
  Pin pin;
  pannier_claim* begun = nullptr;
  const pannier_status status =
      pannier_get_or_claim(use.cache(), key.data(), key.size(), 0, &pin.value, &begun);
  if (status == PANNIER_OK) {
    try {
      return open.codec().DecodeValue(pin.bytes());
    } catch (const nb::python_error& error) {
      Claim claim(store, key, lenient);
      claim.Excuse(error);
      pannier_erase(use.cache(), key.data(), key.size());
      claim.Retry();
      return nb::cast(std::move(claim));
    }
  }
  std::unique_ptr<pannier_claim, Free> owned(begun);
  Claim claim(store, key, lenient);
  claim.claim_ = std::move(owned);
  claim.Settle(status, pin);
  return nb::cast(std::move(claim));
}

void Claim::Retry() {
  Require(store_.is_valid());
  const Store::Use use(store());
  Pin pin;
  pannier_claim* begun = nullptr;
  const pannier_status status =
      pannier_get_or_claim(use.cache(), key_.data(), key_.size(), 0, &pin.value, &begun);
  claim_.reset(begun);
  Settle(status, pin);
}

void Claim::Settle(pannier_status status, const Pin& pin) {
  status_ = status;
  if (!waiting() && !loading() && !failed() && Check(status)) Serve(pin);
}

void Claim::Serve(const Pin& pin) {
  Require(store_.is_valid());
  status_ = PANNIER_MISS;
  try {
    value_ = store().codec().DecodeValue(pin.bytes());
    status_ = PANNIER_OK;
  } catch (const nb::python_error& error) {
    Excuse(error);
  }
}

void Claim::Excuse(const nb::python_error& error) {
  if (!lenient_ || !error.matches(PyExc_Exception)) throw;
  // Words, since the exception's traceback would hold this claim in a cycle.
  problem_ = Owned(Enter([&] { return PyObject_Repr(error.value().ptr()); }));
}

void Claim::WhenReady(nb::object wake) {
  Require(waiting());
  Check(pannier_claim_when_ready(claim_.get(), Wake, wake.ptr()));
  wake.release();
}

bool Claim::Block(uint64_t wait_ms) {
  Require(waiting());
  const Store::Use use(store(), /*even_if_closed=*/true);
  Pin pin;
  const auto wait = [&] { return pannier_claim_wait(claim_.get(), wait_ms, &pin.value); };
  return WithoutGil(wait, wait_ms != 0) != PANNIER_TIMED_OUT;
}

void Claim::Collect() {
  Require(waiting());
  Pin pin;
  const pannier_status status = pannier_claim_wait(claim_.get(), 0, &pin.value);
  if (status == PANNIER_LOAD_CANCELLED) return Retry();
  Settle(status == PANNIER_TIMED_OUT ? PANNIER_WAIT : status, pin);
}

nb::object Claim::GiveUp() {
  if (!waiting() && !loading()) return nb::none();
  const Store::Use use(store(), /*even_if_closed=*/true);
  Pin stale;
  if (pannier_claim_give_up(claim_.get(), &stale.value) != PANNIER_OK) return nb::none();
  return nb::cast(std::move(stale));
}

void Claim::LimitLockAge(uint64_t age_ms) {
  Require(loading());
  Check(pannier_claim_limit_lock_age(claim_.get(), age_ms));
}

pannier_status Claim::Put(nb::handle value, const PutOptions& options) {
  if (store().codec().KeepsAlive(value)) {
    const pannier_object object = store().Hold(value);
    return pannier_claim_complete_object(claim_.get(), &object, &options.c);
  }
  const Encoded body = store().codec().EncodeValue(value);
  const GilRelease release(body.size() >= kLargeCopy);
  return pannier_claim_complete(claim_.get(), body.data(), body.size(), &options.c);
}

void Claim::Complete(nb::handle value, const nb::tuple& options) {
  Require(loading());
  // A close would otherwise wait for the hook, which may itself be waiting for the closer.
  const Store::Use use(store(), /*even_if_closed=*/true);
  const PutOptions put(options);
  pannier_status status = PANNIER_OK;
  try {
    status = Put(value, put);
  } catch (const nb::python_error& error) {
    Excuse(error);
    return Withhold();
  }
  status_ = PANNIER_MISS;
  // Other refusals are the cache's own business, but these are the caller's mistakes.
  if (status == PANNIER_BAD_COST || status == PANNIER_BAD_TAGS) Check(status);
}

void Claim::Withhold() {
  Require(loading());
  const Store::Use use(store(), /*even_if_closed=*/true);
  status_ = PANNIER_MISS;
  pannier_claim_complete_missing(claim_.get());
}

void Claim::Fail() {
  Require(loading());
  const Store::Use use(store(), /*even_if_closed=*/true);
  status_ = PANNIER_LOAD_FAILED;
  pannier_claim_fail(claim_.get(), nullptr);
  Pin stale;
  if (pannier_claim_wait(claim_.get(), 0, &stale.value) == PANNIER_OK) Serve(stale);
}

void Claim::Close() {
  status_ = PANNIER_MISS;
  claim_.reset();
  value_ = nb::none();
  store_.reset();
}

void DefineClaim(nb::module_& module, nb::class_<Store>& type) {
  nb::class_<Claim>(module, "Claim", nb::is_final())
      .def_static("alone", Claim::Alone)
      .def_prop_ro("waiting", &Claim::waiting)
      .def_prop_ro("loading", &Claim::loading)
      .def_prop_ro("failed", &Claim::failed)
      .def_prop_ro("served", &Claim::served)
      .def_prop_ro("value", &Claim::value)
      .def_prop_ro("problem", &Claim::problem)
      .def_prop_ro("key", &Claim::key)
      .def("when_ready", &Claim::WhenReady)
      .def("block", &Claim::Block)
      .def("collect", &Claim::Collect)
      .def("retry", &Claim::Retry)
      .def("give_up", &Claim::GiveUp)
      .def("serve", &Claim::Serve)
      .def("limit_lock_age", &Claim::LimitLockAge)
      .def("complete", &Claim::Complete, "value"_a.none(), "options"_a)
      .def("withhold", &Claim::Withhold)
      .def("fail", &Claim::Fail)
      .def("close", &Claim::Close);
  type.def("_get_or_claim", [](nb::pointer_and_handle<Store> store, const nb::bytes& key) {
    return Claim::GetOrClaim(store.h, View(key), /*lenient=*/false);
  });
}

}  // namespace pannier::python
