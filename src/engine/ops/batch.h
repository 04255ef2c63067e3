// Many writes in one call. Each is as it would be alone, but their cache misses overlap.
#ifndef PANNIER_ENGINE_OPS_BATCH_H_
#define PANNIER_ENGINE_OPS_BATCH_H_

#include <cstddef>
#include <span>
#include <string_view>

#include "engine/ops/core.h"

namespace pannier {

size_t PutMany(Core& core, std::span<const std::string_view> keys,
               std::span<const std::string_view> values, const PutOptions& options,
               std::span<Status> statuses) noexcept;

size_t EraseMany(Core& core, std::span<const std::string_view> keys) noexcept;

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_BATCH_H_
