#ifndef PANNIER_ENGINE_OPS_RESTORE_H_
#define PANNIER_ENGINE_OPS_RESTORE_H_

#include "engine/ops/access.h"
#include "format/snapshot.h"

namespace pannier {

// What is left of an entry's times, now that some has passed since its file was written.
struct Remaining {
  Nanos lifetime = kNever;  // Zero if it has expired.
  Nanos idle = kNever;
};
Remaining RemainingTime(Core& core, const SnapshotHeader& header, const SnapshotEntry& entry);

// Puts the cursor's present entry, which has a value, unless the key has one or is being loaded. It
// is compressed only if the cache compresses, and its lifetime is less the time since the file was
// written. Throws as the cursor does, and Error(Status::kBadFile) for a value that does not
// decompress.
Status Restore(Core& core, const SnapshotHeader& header, const SnapshotEntry& entry,
               SnapshotCursor& cursor, CarriedState carried = 0);

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_RESTORE_H_
