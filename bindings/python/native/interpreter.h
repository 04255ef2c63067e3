// Leaving and entering the interpreter safely.
#ifndef PANNIER_PYTHON_INTERPRETER_H_
#define PANNIER_PYTHON_INTERPRETER_H_

#include <nanobind/nanobind.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <string_view>

#include "pannier/pannier.h"
#include "visitors.h"

namespace pannier::python {

namespace nb = nanobind;

// Copies of this many bytes run without the GIL. Smaller ones take less time than handing it over.
inline constexpr size_t kLargeCopy = size_t{128} << 10;

// Makes a call to Python's C API that may wait for the GIL. While Python exits, it ends a daemon
// thread at such a wait by unwinding its stack, which would run destructors without the GIL and
// then abort. Here the thread sleeps until the process ends instead, as it does from Python 3.14.
template <typename Call>
auto Enter(Call call) noexcept {
  try {
    return call();
  } catch (...) {
    for (;;) pause();
  }
}

class GilRelease {
 public:
  explicit GilRelease(bool wanted = true) : thread_(wanted ? PyEval_SaveThread() : nullptr) {}
  GilRelease(const GilRelease&) = delete;
  GilRelease& operator=(const GilRelease&) = delete;
  ~GilRelease() {
    if (thread_ != nullptr) Enter([&] { PyEval_RestoreThread(thread_); });
  }

 private:
  PyThreadState* const thread_;
};

template <typename Call>
auto WithoutGil(Call call, bool wanted = true) {
  const GilRelease release(wanted);
  return call();
}

// Takes a new reference from the C API, or throws the error that it set.
inline nb::object Owned(PyObject* object) {
  if (object == nullptr) throw nb::python_error();
  return nb::steal(object);
}

template <typename... Objects>
nb::object CallPython(nb::handle function, const Objects&... arguments) {
  return Owned(Enter(
      [&] { return PyObject_CallFunctionObjArgs(function.ptr(), arguments.ptr()..., nullptr); }));
}

// Runs `call` with the GIL, for a callback from the library. Such a callback has nobody to raise
// to, so an error goes where one in a finaliser would. As Python exits, it may not run at all.
template <typename Call>
void CallBack(Call call) noexcept {
  const Visit visit;
  if (!visit.admitted()) return;
  const PyGILState_STATE state = Enter([] { return PyGILState_Ensure(); });
  {
    const nb::error_scope error_in_flight;
    try {
      call();
    } catch (nb::python_error& error) {
      if (error.matches(PyExc_KeyboardInterrupt)) {
        PyErr_SetInterrupt();
      } else {
        error.restore();
      }
    } catch (const std::exception& error) {
      PyErr_SetString(PyExc_RuntimeError, error.what());
    }
    if (PyErr_Occurred() != nullptr) Enter([] { PyErr_WriteUnraisable(nullptr); });
  }
  PyGILState_Release(state);
}

inline nb::list NewList() {
  return nb::borrow<nb::list>(Owned(Enter([] { return PyList_New(0); })));
}

inline nb::bytes NewBytes(std::string_view bytes) { return nb::bytes(bytes.data(), bytes.size()); }
inline std::string_view View(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }
// For a str of which PyUnicode_IS_COMPACT_ASCII holds.
inline std::string_view AsciiOf(PyObject* text) {
  return {static_cast<const char*>(PyUnicode_DATA(text)),
          static_cast<size_t>(PyUnicode_GET_LENGTH(text))};
}
inline std::string_view View(const pannier_bytes& bytes) {
  return {static_cast<const char*>(bytes.data), bytes.size};
}

// pannier._errors.from_status. It is never released, since a finaliser may fail at any time.
inline nb::handle error_from_status;

// What stands for a call on a closed cache, which the C ABI has no status for.
inline constexpr int kClosed = -1;

[[noreturn, gnu::cold]] inline void Raise(nb::handle error) {
  PyErr_SetObject(error.type().ptr(), error.ptr());
  throw nb::python_error();
}

[[noreturn, gnu::cold]] inline void Raise(int status, std::string_view message) {
  const int number = errno;
  Raise(CallPython(error_from_status, nb::int_(status), NewBytes(message), nb::int_(number)));
}

// Throws for a failure, and otherwise returns whether the status is PANNIER_OK.
inline bool Check(pannier_status status) {
  if (status != PANNIER_OK && status != PANNIER_MISS) Raise(status, pannier_last_error());
  return status == PANNIER_OK;
}

}  // namespace pannier::python

#endif  // PANNIER_PYTHON_INTERPRETER_H_
