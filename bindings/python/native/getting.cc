#include "getting.h"

#include <array>
#include <new>

#include "store.h"

namespace pannier::python {
namespace {

// Returns what `call(store)` does, or sets the error that it throws.
template <typename Call>
PyObject* WithStore(PyObject* self, Call call) noexcept try {
  if (!nb::inst_ready(self)) [[unlikely]] {
    PyErr_SetString(PyExc_TypeError, "the cache's __init__ has not run");
    return nullptr;
  }
  return call(*nb::inst_ptr<Store>(self)).release().ptr();
} catch (nb::python_error& error) {
  error.restore();
  return nullptr;
} catch (const std::bad_alloc&) {
  return PyErr_NoMemory();
} catch (const std::exception& error) {
  PyErr_SetString(PyExc_RuntimeError, error.what());
  return nullptr;
}

// The key and the default, of which the key is null if the call is a bad one.
[[gnu::cold]] std::array<PyObject*, 2> Parse(PyObject* const* args, Py_ssize_t count,
                                             PyObject* names) {
  std::array<PyObject*, 2> given = {};
  if (count > 2) return {};
  for (Py_ssize_t i = 0; i < count; ++i) given[i] = args[i];
  for (Py_ssize_t i = 0; names != nullptr && i < PyTuple_GET_SIZE(names); ++i) {
    PyObject* const name = PyTuple_GET_ITEM(names, i);
    const bool is_key = PyUnicode_CompareWithASCIIString(name, "key") == 0;
    if (!is_key && PyUnicode_CompareWithASCIIString(name, "default") != 0) return {};
    if (std::exchange(given[is_key ? 0 : 1], args[count + i]) != nullptr) return {};
  }
  return {given[0], given[1] != nullptr ? given[1] : Py_None};
}

PyObject* Get(PyObject* self, PyObject* const* args, Py_ssize_t count, PyObject* names) noexcept {
  const bool usual = names == nullptr && (count == 1 || count == 2);
  const std::array<PyObject*, 2> given =
      usual ? std::array{args[0], count == 2 ? args[1] : Py_None} : Parse(args, count, names);
  if (given[0] == nullptr) {
    PyErr_SetString(PyExc_TypeError, "get() takes the arguments (key, default=None)");
    return nullptr;
  }
  return WithStore(self, [&](Store& store) {
    nb::object found = store.Get(given[0]);
    return found.is_valid() ? std::move(found) : nb::borrow(given[1]);
  });
}

}  // namespace

PyObject* Subscript(PyObject* store, PyObject* key) noexcept {
  return WithStore(store, [&](Store& open) { return OrKeyError(open.Get(key), key); });
}

void AddGet(const nb::type_object& type) {
  static PyMethodDef method = {
      "get", reinterpret_cast<PyCFunction>(reinterpret_cast<void (*)()>(Get)),
      METH_FASTCALL | METH_KEYWORDS,
      "get($self, /, key, default=None)\n--\n\nThe key's value, or else `default`."};
  auto* const owner = reinterpret_cast<PyTypeObject*>(type.ptr());
  if (PyType_IsSubtype(owner, reinterpret_cast<PyTypeObject*>(nb::type<Store>().ptr())) == 0) {
    throw nb::type_error("only a Store has a get");
  }
  type.attr("get") = Owned(PyDescr_NewMethod(owner, &method));
}

nb::object OrKeyError(nb::object found, nb::handle key) {
  if (found.is_valid()) return found;
  Enter([&] {
    // In a tuple, or a key that is one would be taken for several arguments.
    const nb::object arguments = nb::steal(PyTuple_Pack(1, key.ptr()));
    if (arguments.is_valid()) PyErr_SetObject(PyExc_KeyError, arguments.ptr());
  });
  return {};
}

}  // namespace pannier::python
