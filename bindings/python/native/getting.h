// `cache.get(key)` and `cache[key]`, on CPython's own calling conventions. A hit is so short that
// nanobind's dispatch would be a large part of it.
#ifndef PANNIER_PYTHON_GETTING_H_
#define PANNIER_PYTHON_GETTING_H_

#include "interpreter.h"

namespace pannier::python {

// For the slot Py_mp_subscript of Store.
PyObject* Subscript(PyObject* store, PyObject* key) noexcept;

// Gives a subclass of Store the method `get`. The interpreter takes its quickest way to a native
// method only for instances of the very class that has it.
void AddGet(const nb::type_object& type);

// Returns `found`, having set a KeyError if that is null. A miss is common, and a C++ exception
// would cost ten times the lookup.
nb::object OrKeyError(nb::object found, nb::handle key);

}  // namespace pannier::python

#endif  // PANNIER_PYTHON_GETTING_H_
