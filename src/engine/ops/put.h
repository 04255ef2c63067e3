// From what a caller passes to a put, to an Insertion.
#ifndef PANNIER_ENGINE_OPS_PUT_H_
#define PANNIER_ENGINE_OPS_PUT_H_

#include <string_view>

#include "engine/engine.h"
#include "engine/entry/compression.h"
#include "engine/entry/entry_spec.h"

namespace pannier {

// A spec of `size` bytes that has yet to get its value.
EntrySpec SpecFor(Engine& engine, HashedKey key, uint64_t size, const PutOptions& options);

// Gives the spec its value, compressed if the cache is set to and that pays. The result holds the
// bytes that the spec may point to.
[[nodiscard]] Compressed SetValue(Engine& engine, std::string_view value, const PutOptions& options,
                                  EntrySpec& spec);

Status Put(Engine& engine, std::string_view key, std::string_view value,
           const PutOptions& options) noexcept;
Status Put(Engine& engine, std::string_view key, const Object& object,
           const PutOptions& options) noexcept;

// Returns whether the condition held and there was a fresh value.
bool Erase(Engine& engine, HashedKey key, Condition condition = {}) noexcept;

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_PUT_H_
