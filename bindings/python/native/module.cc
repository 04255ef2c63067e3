// pannier._native, whose stub is _native.pyi.

#include <pthread.h>

#include <array>
#include <deque>
#include <vector>

#include "claim.h"
#include "getting.h"
#include "lookup.h"
#include "pending.h"
#include "store.h"
#include "writing.h"

namespace pannier::python {
namespace {

using nb::literals::operator""_a;

// None is a key and a value like any other.
constexpr auto kKey = "key"_a.none();
constexpr auto kValue = "value"_a.none();

nb::object GetWithToken(nb::pointer_and_handle<Store> store, nb::handle key, nb::handle absent) {
  if (!store.p->has_server()) return store.p->GetWithToken(key, absent);
  return CallPython(nb::getattr(store.h, "_get_with_token_from_server"), key, absent);
}

nb::bytes Prometheus(const nb::list& stores, const nb::list& names) {
  std::deque<Store::Use> uses;
  std::vector<pannier_cache*> caches;
  std::vector<const char*> texts;
  for (size_t i = 0; i < stores.size(); ++i) {
    caches.push_back(uses.emplace_back(nb::cast<Store&>(stores[i])).cache());
    texts.push_back(nb::cast<nb::bytes>(names[i]).c_str());
  }
  if (caches.empty()) return NewBytes("");
  Pin text;
  Check(pannier_stats_prometheus(caches.data(), texts.data(), caches.size(), &text.value));
  return NewBytes(text.bytes());
}

uint64_t ParseTime(const nb::bytes& text) {
  uint64_t ms = 0;
  Check(pannier_parse_time(text.c_str(), &ms));
  return ms;
}

// A method for a C call that takes a path or settings, and perhaps gives a count.
template <auto kFunction>
void WithText(Store& store, const nb::bytes& text) {
  store.Run(kFunction, text.c_str());
}

template <auto kFunction>
size_t CountingWithText(Store& store, const nb::bytes& text) {
  size_t count = 0;
  store.Run(kFunction, text.c_str(), &count);
  return count;
}

void DefineMapping(nb::class_<Store>& type) {
  type.def("__setitem__", &Store::Put, kKey, kValue)
      .def("__contains__", &Store::Contains, kKey)
      .def(
          "view", [](Store& s, nb::handle key) { return OrKeyError(s.GetView(key), key); }, kKey,
          "A read-only memoryview of the key's bytes, which pins them until it is released.")
      .def("delete", &Store::Erase, kKey, "Deletes the key, and returns whether it was there.")
      .def(
          "_take", [](Store& s, nb::handle key) { return OrKeyError(s.Take(key), key); }, kKey)
      .def("_get_many", &Store::GetMany)
      .def("get_with_token", GetWithToken, kKey, "default"_a = nb::none(),
           "The key's value or else `default`, and a token for the `if_token` of a later set.")
      .def("get_into", &Store::GetInto, kKey, "buffer"_a.none(),
           "Copies the key's bytes into `buffer`. Returns their number, or None for a miss.")
      .def("_list_keys", &Store::Keys)
      .def("_clear", [](Store& store) { store.Run(pannier_clear); });
}

void DefineInvalidation(nb::class_<Store>& type) {
  const auto erase_tag = [](Store& store, const nb::bytes& tag) {
    const Store::Use use(store);
    Check(pannier_erase_tag(use.cache(), tag.data(), tag.size()));
  };
  const auto erase_prefix = [](Store& store, const nb::bytes& prefix) {
    size_t erased = 0;
    store.Run(pannier_erase_prefix, prefix.data(), prefix.size(), &erased);
    return erased;
  };
  type.def("_erase_tag", erase_tag)
      .def("_erase_prefix", erase_prefix)
      .def("_count_prefix", [](Store& s, const nb::bytes& p) { return s.CountPrefix(View(p)); });
}

void DefineOperation(nb::class_<Store>& type) {
  const auto stats = [](Store& store) {
    const Store::Use use(store);
    Pin text;
    Check(pannier_stats_json(use.cache(), &text.value));
    return NewBytes(text.bytes());
  };
  const auto entries = [](Store& store) {
    const Store::Use use(store);
    pannier_stats figures = {};
    figures.struct_size = sizeof figures;
    Check(pannier_get_stats(use.cache(), &figures));
    return figures.entries;
  };
  const auto set_budget = [](Store& store, const nb::bytes& size) {
    uint64_t budget = 0;
    Check(pannier_parse_size(size.c_str(), &budget));
    store.Run(pannier_set_budget, budget);
  };
  type.def("_stats", stats)
      .def("_entries", entries)
      .def("_set_budget", set_budget)
      .def("_settings", [](Store& s) { return NewBytes(pannier_settings(Store::Use(s).cache())); })
      .def("_advance_clock", [](Store& s, uint64_t ms) { s.Run(pannier_advance_clock, ms); })
      .def(
          "maintain", [](Store& store) { store.Run(pannier_maintain); },
          "Frees every entry that has expired or been erased by tag.")
      .def("_save", CountingWithText<pannier_save>)
      .def("_load", CountingWithText<pannier_load>)
      .def("_set_working_set", WithText<pannier_set_working_set>)
      .def("_start_trace", WithText<pannier_start_trace>)
      .def(
          "stop_trace", [](Store& store) { store.Run(pannier_stop_trace); },
          "Writes out the rest of any trace in progress.")
      .def("_close", &Store::Close)
      .def("_uses_server", &Store::has_server)
      .def_prop_ro("closed", &Store::closed);
}

void DefineStore(nb::module_& module) {
  static const std::array<PyType_Slot, 4> kSlots = {
      {{Py_tp_traverse, reinterpret_cast<void*>(Store::Traverse)},
       {Py_mp_subscript, reinterpret_cast<void*>(Subscript)},
       {Py_tp_clear, reinterpret_cast<void*>(Store::Clear)}}};
  const auto open = [](Store* store, const nb::bytes& settings, nb::object encode_key,
                       nb::object dumps, nb::object loads, nb::object weigh, bool ints_as_digits,
                       nb::object hook, uint32_t kinds) {
    new (store) Store(settings.c_str(),
                      {std::move(encode_key), std::move(dumps), std::move(loads), std::move(weigh),
                       ints_as_digits},
                      std::move(hook), kinds);
  };
  nb::class_<Store> type(module, "Store", nb::type_slots(kSlots.data()), nb::is_generic());
  type.def("__init__", open, "settings"_a, "encode_key"_a, "dumps"_a, "loads"_a, "weigh"_a.none(),
           "ints_as_digits"_a, "hook"_a.none(), "kinds"_a);
  DefineMapping(type);
  DefineClaim(module, type);
  DefinePending(module, type);
  DefineWriting(type);
  DefineInvalidation(type);
  DefineOperation(type);
}

int LendBuffer(PyObject* self, Py_buffer* buffer, int flags) {
  const std::string_view bytes =
      nb::inst_ready(self) ? Payload(nb::inst_ptr<Pin>(self)->bytes()) : "";
  return PyBuffer_FillInfo(buffer, self, const_cast<char*>(bytes.data()), std::ssize(bytes),
                           /*readonly=*/1, flags);
}

void Define(nb::module_& module) {
  // Caches that daemon threads hold are never freed, which is no leak.
  nb::set_leak_warnings(false);
  pthread_atfork(nullptr, nullptr, ForgetOtherVisitors);
  error_from_status = nb::getattr(nb::module_::import_("pannier._errors"), "from_status").release();

  static const std::array<PyType_Slot, 2> kPinSlots = {
      {{Py_bf_getbuffer, reinterpret_cast<void*>(LendBuffer)}}};
  const nb::class_<Pin> pin(module, "Pin", nb::type_slots(kPinSlots.data()), nb::is_final());
  DefineStore(module);
  DefineLookup(module);
  module.def("is_canonical", IsCanonical, kKey)
      .def(
          "encode_canonical", [](nb::handle key) { return NewBytes(EncodeCanonical(key).view()); },
          kKey)
      .def("add_get", AddGet)
      .def("parse_time", ParseTime)
      .def("turn_away_visitors", [] { WithoutGil(TurnAwayVisitors); })
      .def("prometheus", Prometheus);
  module.attr("version") = pannier_version();
}

}  // namespace
}  // namespace pannier::python

NB_MODULE(_native, module) { pannier::python::Define(module); }  // NOLINT
