// The hit of a cached function: from a call's arguments to its result, with no Python between.
#ifndef PANNIER_PYTHON_LOOKUP_H_
#define PANNIER_PYTHON_LOOKUP_H_

#include "interpreter.h"

namespace pannier::python {

// The class Lookup, which is the base of _memo.Memo.
void DefineLookup(nb::module_& module);

}  // namespace pannier::python

#endif  // PANNIER_PYTHON_LOOKUP_H_
