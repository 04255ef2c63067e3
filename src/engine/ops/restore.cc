#include "engine/ops/restore.h"

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "base/lz4.h"
#include "base/text.h"
#include "engine/ops/insertion.h"
#include "engine/ops/put.h"

namespace pannier {
namespace {

// So that the value is never whole outside the budget.
template <typename Fill>
Status BuildInPlace(Core& core, const EntrySpec& spec, CarriedState carried, Fill fill) {
  Value room;
  const Status status = Insertion(core, spec, kVacant, carried).Reserve(room);
  if (status != Status::kOk) return status;
  fill(std::span(const_cast<char*>(room.data()), room.size()));
  return Insertion(core, spec, kVacant, carried).Commit(room);
}

}  // namespace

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

Status Restore(Core& core, const SnapshotHeader& header, const SnapshotEntry& entry,
               SnapshotCursor& cursor, CarriedState carried) {
  const std::vector<std::string> tags(entry.tags.begin(), entry.tags.end());
  EntrySpec spec = SpecFor(core, core.hasher(entry.key), entry.size, {.cost = entry.cost});
  spec.tags = tags;
  spec.since = core.clock.Now();
  const Remaining remaining = RemainingTime(core, header, entry);
  spec.lifetime = remaining.lifetime;
  spec.idle = remaining.idle;
  if (spec.lifetime == 0) return Status::kExpired;

  const bool is_packed = entry.form == ValueForm::kLz4;
  const bool compresses = core.options.compression == Compression::kLz4;
  // Otherwise the file's writer has tried already.
  const bool tries_to_compress = compresses && header.compression == Compression::kNone;
  Compressed compressed;
  if (is_packed && !compresses) {
    return BuildInPlace(core, spec, carried, [&](std::span<char> room) {
      if (UnpackLz4(cursor.Value(), room)) return;
      throw Error(Status::kBadFile, "the value of " + Quote(entry.key) + " does not decompress");
    });
  }
  if (!is_packed && tries_to_compress) {
    compressed = SetValue(core, cursor.Value(), {}, spec);
  } else if (!is_packed && cursor.ValueIsLarge()) {
    return BuildInPlace(core, spec, carried,
                        [&](std::span<char> room) { cursor.ReadLargeValue(room); });
  } else {
    spec.bytes = cursor.Value();
    spec.compressed = is_packed;
  }
  return Insertion(core, spec, kVacant, carried).Store();
}

}  // namespace pannier
