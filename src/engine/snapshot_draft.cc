#include "engine/snapshot_draft.h"

#include <algorithm>

#include "base/text.h"
#include "engine/put.h"

namespace pannier {
namespace {

Nanos TimeSince(const Moment& then) {
  const Moment now = Moment::Now();
  if (then.time_base != 0 && then.time_base == now.time_base) {
    return now.monotonic - std::min(now.monotonic, then.monotonic);
  }
  if (now.wall_ms <= then.wall_ms) return 0;
  const uint64_t span = static_cast<uint64_t>(now.wall_ms) - static_cast<uint64_t>(then.wall_ms);
  return span <= kNever / kMillisecond ? span * kMillisecond : kNever;
}

// `usual` is the lifetime of a put that gives none.
Nanos LifetimeOf(const SnapshotHeader& header, const SnapshotEntry& entry, Nanos usual) {
  // A plan knows nothing of lifetimes, while a saved entry without one was to live for ever.
  const Nanos unlimited = header.origin == SnapshotHeader::Origin::kPlan ? usual : kNever;
  if (!entry.lifetime && !entry.idle) return unlimited;
  const Nanos age = TimeSince(header.written);
  if (entry.idle && *entry.idle <= age) return 0;
  return entry.lifetime ? *entry.lifetime - std::min(*entry.lifetime, age) : unlimited;
}

}  // namespace

SnapshotDraft::SnapshotDraft(Engine& engine, const SnapshotHeader& header,
                             const SnapshotEntry& entry, std::string_view value)
    : tags_(entry.tags.begin(), entry.tags.end()),
      draft_(DraftFor(engine, engine.hasher()(entry.key), entry.size, {.cost = entry.cost})) {
  draft_.tags = tags_;
  draft_.lifetime = LifetimeOf(header, entry, draft_.lifetime);
  draft_.bytes = value;
  if (entry.form == ValueForm::kRaw) {
    // Otherwise its writer has tried already.
    if (header.compression == Compression::kNone) compressed_ = SetValue(engine, value, {}, draft_);
  } else if (engine.options().compression == Compression::kLz4) {
    draft_.compressed = true;
  } else {
    original_.resize(entry.size);
    if (!Decompress(value, original_)) {
      throw Error(Status::kBadFile, "the value of " + Quote(entry.key) + " does not decompress");
    }
    draft_.bytes = original_;
  }
}

}  // namespace pannier
