// Writes that do more than store a value: those with conditions, counters, lifetimes and batches.
#ifndef PANNIER_PYTHON_WRITING_H_
#define PANNIER_PYTHON_WRITING_H_

#include "store.h"

namespace pannier::python {

void DefineWriting(nb::class_<Store>& type);

}  // namespace pannier::python

#endif  // PANNIER_PYTHON_WRITING_H_
