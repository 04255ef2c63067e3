// The calls that change an entry, but not its value. An entry that lacks the part which they need
// is first replaced by a copy that has it, so the others pay nothing for them.
#ifndef PANNIER_ENGINE_OPS_AMEND_H_
#define PANNIER_ENGINE_OPS_AMEND_H_

#include <string_view>

#include "engine/ops/core.h"

namespace pannier {

Status Touch(Core& core, std::string_view key, Nanos lifetime) noexcept;

ValueWithToken GetWithToken(Core& core, std::string_view key);

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_AMEND_H_
