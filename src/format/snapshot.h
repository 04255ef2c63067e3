#ifndef PANNIER_FORMAT_SNAPSHOT_H_
#define PANNIER_FORMAT_SNAPSHOT_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/clock.h"
#include "base/file.h"
#include "format/blocks.h"
#include "format/moment.h"
#include "pannier/options.h"

// A snapshot is a ranked set of entries, best first; docs/formats.md has the layout. Writing and
// reading hold one block and at most one large value in memory. Both throw std::system_error for
// what the system refuses, and reading throws Error(Status::kBadFile) for what is wrong in a file.

namespace pannier {

inline constexpr FileKind kSnapshotKind = {.tag = "SNAP", .name = "snapshot", .version = 1};

struct SnapshotHeader {
  enum class Origin { kPlan, kSave };

  bool operator==(const SnapshotHeader&) const = default;

  Origin origin = Origin::kPlan;
  Objective objective = Objective::kCost;
  Compression compression = Compression::kNone;
  uint64_t budget = 0;
  Moment written = {};  // Lifetimes and idle times count from here.
};

enum class ValueForm {
  kNone,
  kRaw,
  kLz4,  // One LZ4 block, which holds `size` bytes.
};

// Keys, sizes and tags keep to the limits in pannier/put.h.
struct SnapshotEntry {
  bool operator==(const SnapshotEntry&) const = default;

  std::string_view key = {};
  uint64_t size = 0;         // Of the original value.
  uint64_t stored_size = 0;  // What planning charged for the value.
  double cost = 1;           // As the caller stated it, whatever the objective.
  uint64_t uses = 0;
  ValueForm form = ValueForm::kNone;
  std::optional<Nanos> lifetime = {};  // What remains of it.
  std::optional<Nanos> idle = {};      // How much longer it may go without a hit.
  std::vector<std::string_view> tags = {};
};

// Until Commit has renamed the new file, whatever `path` holds stays as it is. A writer that is
// destroyed before then leaves nothing behind, and that is all that one which threw is good for.
class SnapshotWriter {
 public:
  SnapshotWriter(const std::string& path, const SnapshotHeader& header);

  // Adds the next best entry, with its value in the entry's form. No key should come twice. Throws
  // std::invalid_argument for an entry that a reader would refuse.
  void Add(const SnapshotEntry& entry, std::string_view value = {});

  void Commit();

 private:
  void FlushRecords();

  StagedFile staged_;
  BlockWriter blocks_;
  std::string records_;
  uint64_t entries_ = 0;
};

// Sums of sizes and uses stop at 2^64 - 1.
struct SnapshotTotals {
  uint64_t entries = 0;
  uint64_t values = 0;
  uint64_t compressed_values = 0;
  uint64_t key_bytes = 0;
  uint64_t bytes = 0;
  uint64_t stored_bytes = 0;
  uint64_t uses = 0;
};

// An open snapshot. It stays the same one if another is renamed over it.
class SnapshotReader {
 public:
  // Checks the header, the end and the head of every block, and so that nothing is cut off.
  explicit SnapshotReader(const std::string& path) : SnapshotReader(BlockReader(path)) {}
  explicit SnapshotReader(BlockReader blocks);

  const SnapshotHeader& header() const { return header_; }

  // Checks every byte, and that each compressed value decompresses. Call it before acting on any
  // entry: a cursor finds damage only on reaching it, and takes compressed values on trust.
  SnapshotTotals Verify() const;

 private:
  friend class SnapshotCursor;

  BlockReader blocks_;
  SnapshotHeader header_;
  Block first_;
  Block last_;
  uint64_t entries_ = 0;  // As the file claims.
};

// One pass over the entries. The reader must outlive it.
//
//   SnapshotCursor cursor(reader);
//   while (const SnapshotEntry* entry = cursor.Next()) Use(*entry, cursor.Value());
class SnapshotCursor {
 public:
  enum class Order { kBestFirst, kWorstFirst };

  explicit SnapshotCursor(const SnapshotReader& reader, Order order = Order::kBestFirst);

  // Null after the last. The entry and its views last until the next call.
  const SnapshotEntry* Next();

  // That entry's value in the entry's form, for as long. A large one is read only if asked for.
  std::string_view Value();

  // A large value can instead be read a block at a time, into memory of exactly its length.
  bool ValueIsLarge() const { return unread_value_length_ != 0; }
  void ReadLargeValue(std::span<char> out);

 private:
  friend class SnapshotReader;

  bool NextBlock();
  void IndexRecords();
  void CheckValue();

  const SnapshotReader& reader_;
  const BlockReader& blocks_;
  const Order order_;
  Block block_;
  std::string records_;
  std::vector<uint32_t> unread_;  // Where records start, with the next one last.
  uint64_t entries_ = 0;

  SnapshotEntry entry_;
  std::string_view value_;
  uint64_t unread_value_length_ = 0;  // Of the entry's value, if that is in the following blocks.
  std::string large_value_;
};

}  // namespace pannier

#endif  // PANNIER_FORMAT_SNAPSHOT_H_
