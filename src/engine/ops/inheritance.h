#ifndef PANNIER_ENGINE_OPS_INHERITANCE_H_
#define PANNIER_ENGINE_OPS_INHERITANCE_H_

#include <optional>
#include <string>
#include <vector>

#include "engine/entry/entry_spec.h"
#include "engine/ops/core.h"

namespace pannier {

// The lifetime and tags that a put keeps of the key's old value. One serves all of a put's
// attempts: making room may evict the old value, and what that had must not be lost by it.
class Inheritance {
 public:
  Inheritance(bool keeps_ttl, bool keeps_tags) : keeps_ttl_(keeps_ttl), keeps_tags_(keeps_tags) {}

  // `spec` with what it keeps of `old`, which may be null. The result lasts until the next call.
  // Throws std::bad_alloc.
  EntrySpec Apply(Core& core, EntrySpec spec, Entry* old);

  // Stores that, if the condition holds and nobody has given `old` another lifetime.
  Status Store(Core& core, const EntrySpec& spec, Entry* old, Condition condition) noexcept;

 private:
  const bool keeps_ttl_;
  const bool keeps_tags_;
  std::optional<Nanos> deadline_;  // Of the last old value.
  std::vector<std::string> tags_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_INHERITANCE_H_
