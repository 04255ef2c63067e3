#include "lookup.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <span>
#include <utility>

#include "claim.h"

namespace pannier::python {
namespace {

using nb::literals::operator""_a;

// As in _memo.py, which keeps longer arguments as a digest.
constexpr size_t kLongestArguments = 512;
constexpr size_t kLongestPrefix = 32;
constexpr size_t kMostParameters = 32;

std::span<PyObject* const> ItemsOf(PyObject* tuple) {
  return {PySequence_Fast_ITEMS(tuple), static_cast<size_t>(PyTuple_GET_SIZE(tuple))};
}

// Writes the bytes that EncodeCanonical would for the usual arguments' canonical forms, which are
// marshal's. Each call returns false for any other argument, or if the key grows too long.
class KeyWriter {
 public:
  // `known` has the marshalled form of objects that are recognised by identity, by their id.
  KeyWriter(std::string_view prefix, nb::handle known) : known_(known) {
    end_ = bytes_.data() + prefix.copy(bytes_.data(), kLongestPrefix);
    limit_ = end_ + kLongestArguments;
    *end_++ = '\xFE';
  }

  std::string_view key() const { return {bytes_.data(), end_}; }

  // The room bounds the depth too.
  bool Tuple(std::span<PyObject* const> items) {
    return Tagged('(', static_cast<int32_t>(items.size())) &&
           std::ranges::all_of(items, [&](PyObject* item) { return Any(item); });
  }

 private:
  bool Any(PyObject* item) {
    if (PyUnicode_CheckExact(item)) {
      return PyUnicode_IS_COMPACT_ASCII(item) && Sized('u', AsciiOf(item));
    }
    if (PyLong_CheckExact(item) || PyBool_Check(item)) return Integer(item);
    if (item == Py_None) return Append("N");
    if (PyTuple_CheckExact(item)) return Tuple(ItemsOf(item));
    if (PyBytes_CheckExact(item)) return Sized('s', View(nb::borrow<nb::bytes>(item)));
    if (PyFloat_CheckExact(item)) return Real(PyFloat_AS_DOUBLE(item));
    PyObject* const form = PyDict_GetItem(known_.ptr(), Owned(PyLong_FromVoidPtr(item)).ptr());
    return form != nullptr && Append(View(nb::borrow<nb::bytes>(form)));
  }

  bool Integer(PyObject* item) {
    int overflow = 0;
    const int64_t number = PyLong_AsLongLongAndOverflow(item, &overflow);
    return overflow == 0 && std::in_range<int32_t>(number) &&
           Tagged('i', static_cast<int32_t>(number));
  }

  bool Real(double number) {
    if (!std::isfinite(number)) return false;
    if (number != std::trunc(number)) return Tagged('g', number);
    return std::abs(number) <= INT32_MAX && Tagged('i', static_cast<int32_t>(number));
  }

  bool Sized(char tag, std::string_view bytes) {
    return Tagged(tag, static_cast<int32_t>(bytes.size())) && Append(bytes);
  }

  template <typename Number>
  bool Tagged(char tag, Number number) {
    return std::endian::native == std::endian::little && Append({&tag, 1}) &&
           Append({reinterpret_cast<const char*>(&number), sizeof number});
  }

  bool Append(std::string_view bytes) {
    if (std::ssize(bytes) > limit_ - end_) return false;
    std::memcpy(end_, bytes.data(), bytes.size());
    end_ += bytes.size();
    return true;
  }

  std::array<char, kLongestPrefix + kLongestArguments> bytes_;
  nb::handle known_;
  char* end_;
  char* limit_;
};

// The GIL guards every field.
struct Lookup {
  // Puts a call's arguments in the parameters' order, as _arguments.Binder does. Returns how many
  // there are, or -1 for a call that is left to Python.
  Py_ssize_t Bind(nb::handle args, nb::handle kwargs, std::span<PyObject*> values) const {
    if (defaults.is_none()) return -1;
    const std::span given = ItemsOf(args.ptr());
    const std::span all = ItemsOf(defaults.ptr());
    if (given.size() > positional || all.size() > values.size()) return -1;
    for (size_t i = 0; i < all.size(); ++i) values[i] = i < given.size() ? given[i] : all[i];
    PyObject* name = nullptr;
    PyObject* value = nullptr;
    for (Py_ssize_t at = 0; PyDict_Next(kwargs.ptr(), &at, &name, &value) != 0;) {
      PyObject* const found =
          PyUnicode_CheckExact(name) ? PyDict_GetItem(places.ptr(), name) : nullptr;
      const Py_ssize_t place = found != nullptr ? PyLong_AsSsize_t(found) : -1;
      if (place < std::ssize(given) || place >= std::ssize(all)) return -1;
      values[place] = value;
    }
    return std::ssize(all);
  }

  nb::object Ask(std::string_view key) {
    nb::object found = Claim::GetOrClaim(store, key, /*lenient=*/true);
    hits += found.type().is(claim_type) ? 0 : 1;
    return found;
  }

  static int Traverse(PyObject* self, visitproc visit, void* arg) {
    Py_VISIT(Py_TYPE(self));
    if (!nb::inst_ready(self)) return 0;
    const Lookup& lookup = *nb::inst_ptr<Lookup>(self);
    for (const nb::object* part : {&lookup.store, &lookup.defaults, &lookup.known}) {
      Py_VISIT(part->ptr());
    }
    return 0;
  }

  // None of these is ever cleared: a cycle through one also passes through something that is.
  nb::object store;
  nb::object defaults;  // A tuple, or None if Python makes every key.
  nb::dict places;
  size_t positional;
  nb::object known;
  nb::bytes prefix;
  uint64_t hits = 0;
  nb::handle claim_type = nb::type<Claim>();
};

// Returns the result, or else a Claim.
nb::object Find(nb::pointer_and_handle<Lookup> self, const nb::tuple& args,
                const nb::dict& kwargs) {
  Lookup& lookup = *self.p;
  std::array<PyObject*, kMostParameters> values;
  if (const Py_ssize_t count = lookup.Bind(args, kwargs, values); count >= 0) {
    KeyWriter writer(View(lookup.prefix), lookup.known);
    if (writer.Tuple(std::span(values).first(count))) return lookup.Ask(writer.key());
  }
  const nb::object key = CallPython(nb::getattr(self.h, "key"), args, kwargs);
  if (key.is_none()) return nb::cast(Claim::Alone());
  return lookup.Ask(View(nb::cast<nb::bytes>(key)));
}

}  // namespace

void DefineLookup(nb::module_& module) {
  static const std::array<PyType_Slot, 2> kSlots = {
      {{Py_tp_traverse, reinterpret_cast<void*>(Lookup::Traverse)}}};
  const auto make = [](Lookup* lookup, nb::pointer_and_handle<Store> store, nb::object defaults,
                       nb::dict places, size_t positional, nb::dict known, nb::bytes prefix) {
    new (lookup) Lookup{nb::borrow(store.h), std::move(defaults), std::move(places),
                        positional,          std::move(known),    std::move(prefix)};
  };
  nb::class_<Lookup>(module, "Lookup", nb::type_slots(kSlots.data()))
      .def("__init__", make, "store"_a, "defaults"_a.none(), "places"_a, "positional"_a, "known"_a,
           "prefix"_a)
      .def("find", Find)
      .def_rw("prefix", &Lookup::prefix)
      .def_rw("hits", &Lookup::hits);
}

}  // namespace pannier::python
