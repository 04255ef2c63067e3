#include "replay/fit.h"

#include <cmath>

namespace pannier {

Options FitToTrace(Options options, const Provenance& provenance) {
  if (provenance.sample != 1) {
    const double budget = std::ceil(static_cast<double>(options.budget) * provenance.sample);
    options.budget = static_cast<uint64_t>(budget);
  }
  if (options.ttl.count() == 0) options.ttl = CeilMilliseconds(provenance.ttl);
  if (options.idle.count() == 0) options.idle = CeilMilliseconds(provenance.idle);
  return options;
}

}  // namespace pannier
