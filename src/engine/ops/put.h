// From what a caller passes to a put, to an Insertion.
#ifndef PANNIER_ENGINE_OPS_PUT_H_
#define PANNIER_ENGINE_OPS_PUT_H_

#include <string_view>

#include "engine/entry/compression.h"
#include "engine/entry/entry_spec.h"
#include "engine/ops/access.h"

namespace pannier {

// A spec of `size` bytes that has yet to get its value.
EntrySpec SpecFor(Core& core, HashedKey key, uint64_t size, const PutOptions& options);

// Gives the spec its value, compressed if the cache is set to and that pays. The result holds the
// bytes that the spec may point to.
[[nodiscard]] Compressed SetValue(Core& core, std::string_view value, const PutOptions& options,
                                  EntrySpec& spec);

Status Put(Core& core, std::string_view key, std::string_view value,
           const PutOptions& options) noexcept;
// An object that is refused stays the caller's.
Status Put(Core& core, std::string_view key, const Object& object,
           const PutOptions& options) noexcept;

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_PUT_H_
