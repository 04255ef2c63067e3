#include "pending.h"

#include <utility>

namespace pannier::python {
namespace {

using nb::literals::operator""_a;

template <auto kGet>
Pending StartGet(Store& store, nb::handle key) {
  return Pending(store, [&](pannier_cache* cache, pannier_future** future) {
    const Encoded name = store.codec().EncodeKey(key);
    return kGet(cache, name.data(), name.size(), future);
  });
}

Pending StartSync(Store& store, uint64_t wait_ms) {
  return Pending(store, [&](pannier_cache* cache, pannier_future** future) {
    return pannier_sync_async(cache, wait_ms, future);
  });
}

}  // namespace

void Wake(void* context) {
  CallBack([&] { CallPython(nb::steal(static_cast<PyObject*>(context))); });
}

bool Pending::Block(uint64_t wait_ms) {
  const auto wait = [&] { return pannier_future_wait(future_.get(), wait_ms, nullptr, nullptr); };
  return WithoutGil(wait, wait_ms != 0) != PANNIER_WAIT;
}

void Pending::WhenReady(nb::object wake) {
  Check(pannier_future_when_ready(future_.get(), Wake, wake.ptr()));
  wake.release();
}

bool Pending::Succeeded() {
  pannier_release(&pin_.value);
  const pannier_status status = pannier_future_wait(future_.get(), 0, &pin_.value, &number_);
  return status != PANNIER_CONFLICT && Check(status);
}

nb::object Pending::Value(nb::handle absent) const {
  if (pin_.value.data == nullptr) return nb::borrow(absent);
  return nb::inst_ptr<Store>(store_)->codec().DecodeValue(pin_.bytes());
}

void DefinePending(nb::module_& module, nb::class_<Store>& type) {
  nb::class_<Pending>(module, "Pending", nb::is_final())
      .def("block", &Pending::Block)
      .def("when_ready", &Pending::WhenReady)
      .def("succeeded", &Pending::Succeeded)
      .def("value", &Pending::Value, "absent"_a.none())
      .def_prop_ro("number", &Pending::number);
  type.def("_start_get_through", StartGet<pannier_get_through_async>, "key"_a.none())
      .def("_start_get_with_token", StartGet<pannier_get_with_token_async>, "key"_a.none())
      .def("_start_sync", StartSync);
}

}  // namespace pannier::python
