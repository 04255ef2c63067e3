#ifndef PANNIER_ENGINE_OPS_SNAPSHOT_SPEC_H_
#define PANNIER_ENGINE_OPS_SNAPSHOT_SPEC_H_

#include <string>
#include <string_view>
#include <vector>

#include "engine/entry/compression.h"
#include "engine/entry/entry_spec.h"
#include "engine/ops/access.h"
#include "format/snapshot.h"

namespace pannier {

// What is left of an entry's times, now that some has passed since its file was written.
struct Remaining {
  Nanos lifetime = kNever;  // Zero if it has expired.
  Nanos idle = kNever;
};
Remaining RemainingTime(Core& core, const SnapshotHeader& header, const SnapshotEntry& entry);

// A snapshot's entry as a cache is to store it: compressed only if the cache compresses, and with
// its lifetime less the time since the file was written. Where none is left, that is zero.
class SnapshotSpec {
 public:
  // The entry has a value, and both outlive the spec. Throws Error(Status::kBadFile) for a value
  // that does not decompress.
  SnapshotSpec(Core& core, const SnapshotHeader& header, const SnapshotEntry& entry,
               std::string_view value);
  SnapshotSpec(const SnapshotSpec&) = delete;
  SnapshotSpec& operator=(const SnapshotSpec&) = delete;

  const EntrySpec& spec() const { return spec_; }

 private:
  const std::vector<std::string> tags_;
  std::string original_;
  Compressed compressed_;
  EntrySpec spec_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_SNAPSHOT_SPEC_H_
