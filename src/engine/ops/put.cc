#include "engine/ops/put.h"

#include <limits>
#include <memory>
#include <new>
#include <optional>
#include <string>
#include <utility>

#include "base/bytes.h"
#include "engine/ops/conditions.h"
#include "engine/ops/inheritance.h"
#include "engine/ops/insertion.h"
#include "engine/ops/members.h"
#include "engine/support/settings.h"
#include "pannier/cache.h"

namespace pannier {
namespace {

Status StoreSpec(Core& core, const EntrySpec& spec, const PutOptions& options) {
  if (!LooksAtOldValue(options)) return Insertion::Store(core, spec, {.absent = options.if_absent});
  Inheritance inheritance(options.keep_ttl, options.keep_tags);
  return StoreOverOldValue(core, spec.key, options, [&](const Peeked& old, Condition condition) {
    return inheritance.Store(core, spec, old.entry, condition);
  });
}

// Whether the entry will be just its key and value, and small enough that no check can refuse it.
bool IsPlain(const Core& core, std::string_view key, std::string_view value,
             const PutOptions& options) {
  const double cost = options.cost.value_or(1);
  return core.plain_puts && !options.ttl && options.tags.empty() && !options.if_absent &&
         !LooksAtOldValue(options) && cost >= 0 && cost <= std::numeric_limits<float>::max() &&
         key.size() <= kMaxKeySize && value.size() <= core.largest_value &&
         key.size() + value.size() <= core.memory.budget.total() / (2 * kLargePutsInBudget);
}

// The usual put under `adaptive`, in a straight line. Where it meets anything unusual it returns
// false, having at most made some room, and an Insertion starts again.
[[gnu::always_inline]] inline bool PutPlainly(Core& core, HashedKey key, std::string_view value,
                                              double cost, ThreadState& thread) try {
  if (core.observer.watches(key.hash) || core.observer.wants(Event::kPut)) return false;
  Shard& shard = core.ShardOf(key.hash);
  const bool replaces = shard.PrefetchForStore(key.hash, thread);
  const EntryLayout& layout = core.memory.layout;
  const EntryShape shape = {.key_size = key.bytes.size(), .value_size = value.size()};
  const Extent extent = layout.ExtentOf(shape);

  DeferredCallbacks callbacks = core.NewCallbacks();
  const MutexLock lock(thread.mutex);
  WriteContext writer(core.memory, thread, callbacks);
  if (core.closed) return false;
  core.evictor.BeforeStoring(shard, /*now=*/0, writer);

  // An old value's room comes before anybody else's, which takes an Insertion.
  const uint64_t charge = writer.Charge(extent);
  if (!writer.Afford(charge) && (replaces || core.evictor.MakeRoomForPut(charge, nullptr, /*now=*/0,
                                                                         writer) != Status::kOk)) {
    return false;
  }
  Entry& entry = *new (writer.Allocate(extent))
                     Entry(shape, MissCost(core.options.objective, value.size(), cost));
  layout.SetStatedCost(entry, NarrowCost(cost));
  CopyBytes(value, CopyBytes(key.bytes, layout.KeyData(entry)));

  const uint64_t size = entry.size();
  if (!shard.StorePlainly(entry, key.bytes, key.hash, writer)) [[unlikely]] {
    writer.Free(&entry, extent);
    return false;
  }
  core.evictor.AfterStoring(shard, size, writer);
  return true;
} catch (const std::bad_alloc&) {
  return false;
}

[[gnu::noinline]] Status PutFully(Core& core, std::string_view key_bytes, std::string_view value,
                                  const PutOptions& options) {
  const HashedKey key = core.hasher(key_bytes);
  if (ThreadState* const thread = core.memory.threads.Own()) {
    core.ShardOf(key.hash).PrefetchForStore(key.hash, *thread);
  }
  EntrySpec spec = SpecFor(core, key, value.size(), options);
  const Compressed compressed = SetValue(core, value, options, spec);
  return StoreSpec(core, spec, options);
}

}  // namespace

EntrySpec SpecFor(Core& core, HashedKey key, uint64_t size, const PutOptions& options) {
  const std::chrono::milliseconds usual = core.options.ttl;
  return {.key = key,
          .size = size,
          .versioned = options.if_token.has_value(),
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

[[gnu::flatten]] Status Put(Core& core, std::string_view key, std::string_view value,
                            const PutOptions& options) noexcept {
  ThreadState* const thread = core.memory.threads.Own();
  if (thread == nullptr || !IsPlain(core, key, value, options) ||
      !PutPlainly(core, core.hasher(key), value, options.cost.value_or(1), *thread)) {
    return PutFully(core, key, value, options);
  }
  core.maintainer.RestartIfForgotten();
  return Status::kOk;
}

Status Put(Core& core, std::string_view key, const Object& object,
           const PutOptions& options) noexcept {
  EntrySpec spec = SpecFor(core, core.hasher(key), object.size, options);
  spec.object = &object;
  return StoreSpec(core, spec, options);
}

}  // namespace pannier
