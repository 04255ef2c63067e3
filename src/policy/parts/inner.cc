#include "policy/parts/inner.h"

#include <stdexcept>

#include "base/text.h"
#include "policy/table.h"

namespace pannier {

const PolicyKind& FindInnerPolicy(std::string_view name) {
  if (name == "partitioned" || name == "static") {
    throw std::invalid_argument("policy " + Quote(name) + " cannot be part of another policy");
  }
  return FindPolicy(name);
}

}  // namespace pannier
