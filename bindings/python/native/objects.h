// Live objects: Python's own, which the library holds by pointer.
#ifndef PANNIER_PYTHON_OBJECTS_H_
#define PANNIER_PYTHON_OBJECTS_H_

#include <cstdint>
#include <string_view>

#include "interpreter.h"

namespace pannier::python {

// The library gives an object as a value of no bytes. This bit, which no address has, tells it from
// an empty value that came from a snapshot or another process.
inline constexpr uintptr_t kObjectMark = uintptr_t{1} << 63;

// NOLINTBEGIN(performance-no-int-to-ptr)
inline char* MarkObject(nb::handle object) {
  return reinterpret_cast<char*>(reinterpret_cast<uintptr_t>(object.ptr()) | kObjectMark);
}

// Null for a value of bytes.
inline PyObject* ObjectIn(std::string_view stored) {
  const auto address = reinterpret_cast<uintptr_t>(stored.data());
  return (address & kObjectMark) != 0 ? reinterpret_cast<PyObject*>(address ^ kObjectMark)
                                      : nullptr;
}
// NOLINTEND(performance-no-int-to-ptr)

// The references that one cache owns, listed for the garbage collector. The GIL guards the list.
class Objects {
 public:
  Objects() = default;
  Objects(const Objects&) = delete;
  Objects& operator=(const Objects&) = delete;
  ~Objects();

  // A reference for the library, which must be given it.
  pannier_object Hold(nb::handle object, uint64_t size);
  int Traverse(visitproc visit, void* arg) const;

 private:
  struct Link {
    void Unlink();

    Link* previous = this;
    Link* next = this;
    PyObject* object = nullptr;
  };

  static void Drop(void* pointer, void* link);

  Link head_;
};

}  // namespace pannier::python

#endif  // PANNIER_PYTHON_OBJECTS_H_
