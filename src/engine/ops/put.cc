#include "engine/ops/put.h"

#include <memory>
#include <new>
#include <optional>
#include <string>
#include <utility>

#include "engine/entry/loose_value.h"
#include "engine/ops/conditions.h"
#include "engine/ops/insertion.h"
#include "engine/ops/members.h"
#include "engine/support/settings.h"
#include "pannier/cache.h"

namespace pannier {
namespace {

Status StoreSpec(Core& core, const EntrySpec& spec, const PutOptions& options) {
  return StoreIf(core, spec.key, options, [&](const Condition& condition) {
    return Insertion::Store(core, spec, condition);
  });
}

}  // namespace

EntrySpec SpecFor(Core& core, HashedKey key, uint64_t size, const PutOptions& options) {
  const std::chrono::milliseconds usual = core.options.ttl;
  return {.key = key,
          .size = size,
          .cost = options.cost.value_or(1),
          .lifetime = ToNanos(options.ttl.value_or(usual.count() != 0 ? usual : kForever)),
          .tags = options.tags};
}

Compressed SetValue(Core& core, std::string_view value, const PutOptions& options,
                    EntrySpec& spec) {
  spec.bytes = value;
  if (core.options.compression == Compression::kNone) return {};
  const std::optional<bool> hint =
      options.compress ? options.compress : Compresses(options.content_type);
  if (hint == false || value.size() > LargestValue(core.options)) return {};
  const std::optional<Effort> effort = EffortFor(core, spec.key, value.size());
  if (!effort) return {};
  Compressed compressed = Compressed::From(value, *effort, hint.has_value());
  spec.compressed = static_cast<bool>(compressed);
  if (compressed) spec.bytes = compressed.bytes();
  return compressed;
}

Status Put(Core& core, std::string_view key, std::string_view value,
           const PutOptions& options) noexcept {
  const HashedKey hashed = core.hasher(key);
  if (ThreadState* const thread = core.memory.threads.Own()) {
    core.ShardOf(hashed.hash).PrefetchForStore(hashed.hash, *thread);
  }
  EntrySpec spec = SpecFor(core, hashed, value.size(), options);
  const Compressed compressed = SetValue(core, value, options, spec);
  return StoreSpec(core, spec, options);
}

Status Put(Core& core, std::string_view key, const Object& object,
           const PutOptions& options) noexcept {
  EntrySpec spec = SpecFor(core, core.hasher(key), object.size, options);
  spec.object = &object;
  const Status status = StoreSpec(core, spec, options);
  if (status != Status::kOk) Delete(object);
  return status;
}

}  // namespace pannier
