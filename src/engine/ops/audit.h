#ifndef PANNIER_ENGINE_OPS_AUDIT_H_
#define PANNIER_ENGINE_OPS_AUDIT_H_

#include "engine/ops/core.h"

namespace pannier {

// The one invariant checker. Throws std::logic_error, naming an invariant that does not hold. No
// pin may be released meanwhile.
void Audit(Core& core);

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_AUDIT_H_
