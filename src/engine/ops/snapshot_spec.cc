#include "engine/ops/snapshot_spec.h"

#include <algorithm>

#include "base/text.h"
#include "engine/ops/put.h"

namespace pannier {

Remaining RemainingTime(Core& core, const SnapshotHeader& header, const SnapshotEntry& entry) {
  Remaining remaining;
  // A plan knows nothing of lifetimes, while a saved entry without one was to live for ever.
  if (header.origin == SnapshotHeader::Origin::kPlan) {
    remaining.lifetime = SpecFor(core, {}, 0, {}).lifetime;
  }
  if (!entry.lifetime && !entry.idle) return remaining;
  const Nanos age = TimeBetween(header.written, MomentOf(core.clock));
  const auto after_age = [&](Nanos time) { return time - std::min(time, age); };
  if (entry.lifetime) remaining.lifetime = after_age(*entry.lifetime);
  if (entry.idle) remaining.idle = after_age(*entry.idle);
  // In a cache that does not watch idle time, no hit can restart it.
  if (remaining.idle == 0 || core.options.idle.count() == 0) {
    remaining.lifetime = std::min(remaining.lifetime, remaining.idle);
  }
  return remaining;
}

SnapshotSpec::SnapshotSpec(Core& core, const SnapshotHeader& header, const SnapshotEntry& entry,
                           std::string_view value)
    : tags_(entry.tags.begin(), entry.tags.end()),
      spec_(SpecFor(core, core.hasher(entry.key), entry.size, {.cost = entry.cost})) {
  spec_.tags = tags_;
  spec_.since = core.clock.Now();
  const Remaining remaining = RemainingTime(core, header, entry);
  spec_.lifetime = remaining.lifetime;
  spec_.idle = remaining.idle;
  spec_.bytes = value;
  if (entry.form == ValueForm::kRaw) {
    // Otherwise its writer has tried already.
    if (header.compression == Compression::kNone) compressed_ = SetValue(core, value, {}, spec_);
  } else if (core.options.compression == Compression::kLz4) {
    spec_.compressed = true;
  } else {
    original_.resize(entry.size);
    if (!Decompress(value, original_)) {
      throw Error(Status::kBadFile, "the value of " + Quote(entry.key) + " does not decompress");
    }
    spec_.bytes = original_;
  }
}

}  // namespace pannier
