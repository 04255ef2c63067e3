#include "claim.h"

#include <utility>

namespace pannier::python {
namespace {

// The exception with which this thread is failing a load. The C ABI carries only words, but it
// tells each waiter from this very thread. None misses that: the GIL is held both from joining a
// load to listening for its end, and while a load is failed. That does not hold with a server,
// where _loading.py passes the exception on.
thread_local PyObject* failing_with = nullptr;

void Require(bool in_turn) {
  if (!in_turn) Raise(PANNIER_BAD_ARGUMENT, "the claim's state does not allow this call");
}

}  // namespace

Claim::Claim(nb::handle store, nb::bytes key, uint32_t flags)
    : store_(nb::borrow(store)), key_(std::move(key)), flags_(flags) {}

nb::object Claim::GetOrClaim(nb::pointer_and_handle<Store> store, nb::bytes key,
                             bool on_this_thread) {
  Claim claim(store.h, std::move(key), on_this_thread ? PANNIER_CLAIM_ON_THIS_THREAD : 0);
  claim.Begin();
  return claim.status_ == PANNIER_OK ? claim.value_ : nb::cast(std::move(claim));
}

void Claim::Begin() {
  const Store::Use use(store());
  Pin pin;
  pannier_claim* claim = nullptr;
  const pannier_status status =
      pannier_get_or_claim(use.cache(), key_.data(), key_.size(), flags_, &pin.value, &claim);
  claim_.reset(claim);
  Settle(status, pin);
}

void Claim::Settle(pannier_status status, const Pin& pin) {
  status_ = status;
  if (waiting()) {
    ending_.reset();
    if (!store().has_server()) Listen();
  } else if (!loading() && Check(status)) {
    value_ = store().codec().DecodeValue(pin.bytes());
  }
}

void Claim::Listen() {
  ending_ = std::make_shared<Ending>();
  auto context = std::make_unique<std::shared_ptr<Ending>>(ending_);
  Check(pannier_claim_when_ready(claim_.get(), OnEnding, context.get()));
  [[maybe_unused]] const void* const freed_by_callback = context.release();
}

void Claim::OnEnding(void* context) {
  CallBack([&] {
    const std::unique_ptr<std::shared_ptr<Ending>> owned(
        static_cast<std::shared_ptr<Ending>*>(context));
    Ending& ending = **owned;
    ending.happened = true;
    ending.error = nb::borrow(failing_with);
    if (const nb::object wake = std::move(ending.wake); wake.is_valid()) CallPython(wake);
  });
}

void Claim::WhenReady(nb::object wake) {
  Require(waiting());
  if (ending_ == nullptr) Listen();
  if (ending_->happened) {
    CallPython(wake);
  } else {
    ending_->wake = std::move(wake);
  }
}

bool Claim::Block(uint64_t wait_ms) {
  Require(waiting());
  const Store::Use use(store(), /*even_if_closed=*/true);
  Pin pin;
  const auto wait = [&] { return pannier_claim_wait(claim_.get(), wait_ms, &pin.value); };
  const pannier_status status = WithoutGil(wait, wait_ms != 0);
  if (status == PANNIER_DEADLOCK) Check(status);
  return status != PANNIER_TIMED_OUT;
}

void Claim::Collect() {
  Require(waiting());
  Pin pin;
  const pannier_status status = pannier_claim_wait(claim_.get(), 0, &pin.value);
  if (status == PANNIER_LOAD_CANCELLED) return Begin();
  if (status == PANNIER_LOAD_FAILED && ending_ != nullptr && ending_->error.is_valid()) {
    status_ = status;
    Raise(ending_->error);
  }
  Settle(status == PANNIER_TIMED_OUT ? PANNIER_WAIT : status, pin);
}

void Claim::Complete(nb::handle value, const nb::tuple& options) {
  Require(loading());
  // A close would otherwise wait for the hook, which may itself be waiting for the closer.
  const Store::Use use(store(), /*even_if_closed=*/true);
  const PutOptions put(options);
  const Encoded body = store().codec().EncodeValue(value);
  const auto complete = [&] {
    return pannier_claim_complete(claim_.get(), body.data(), body.size(), &put.c);
  };
  const pannier_status status = WithoutGil(complete, body.size() >= kLargeCopy);
  status_ = PANNIER_OK;
  value_ = nb::borrow(value);
  // Other refusals are the cache's own business, but these are the caller's mistakes.
  if (status == PANNIER_BAD_COST || status == PANNIER_BAD_TAGS) Check(status);
}

bool Claim::Fail(nb::handle error) {
  if (!loading()) return false;
  const Store::Use use(store(), /*even_if_closed=*/true);
  status_ = PANNIER_LOAD_FAILED;
  PyObject* const outer = std::exchange(failing_with, error.ptr());
  pannier_claim_fail(claim_.get(), nullptr);
  failing_with = outer;
  Pin stale;
  if (pannier_claim_wait(claim_.get(), 0, &stale.value) != PANNIER_OK) return false;
  Settle(PANNIER_OK, stale);
  return true;
}

void Claim::Close() {
  status_ = PANNIER_MISS;
  claim_.reset();
  // The load may go on for long, and should not keep what its departed waiters left.
  if (ending_ != nullptr) ending_->wake.reset();
  ending_.reset();
  value_ = nb::none();
  store_.reset();
}

}  // namespace pannier::python
