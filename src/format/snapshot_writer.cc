#include <stdexcept>

#include "base/text.h"
#include "format/snapshot.h"
#include "format/snapshot_layout.h"
#include "pannier/put.h"

namespace pannier {
namespace {

// LZ4 looks back 64 KiB, so larger blocks would gain little.
constexpr size_t kBlockSize = size_t{256} << 10;

// A block is closed by the record that fills it, which may be the longest there is.
constexpr size_t kMaxNumberBytes = 128;
static_assert(kBlockSize + kMaxNumberBytes + kMaxKeySize + kMaxTags * (kMaxTagSize + 2) +
                  kMaxInlineValue <=
              kMaxBlockSize);

}  // namespace

SnapshotWriter::SnapshotWriter(const std::string& path, const SnapshotHeader& header)
    : staged_(path), blocks_(staged_.file(), kSnapshotKind) {
  blocks_.Write(kHeaderBlock, EncodeHeader(header));
}

void SnapshotWriter::Add(const SnapshotEntry& entry, std::string_view value) {
  if (const char* fault = EncodeRecord(entry, value, records_)) {
    throw std::invalid_argument("the entry " + Quote(entry.key) + " has " + fault);
  }
  ++entries_;
  const bool is_large = value.size() > kMaxInlineValue;
  if (is_large || records_.size() >= kBlockSize) FlushRecords();
  for (size_t start = 0; is_large && start < value.size(); start += kBlockSize) {
    blocks_.Write(kValueBlock, value.substr(start, kBlockSize));
  }
}

void SnapshotWriter::Commit() {
  if (!records_.empty()) FlushRecords();
  std::string end;
  AppendFixed(end, entries_);
  blocks_.Write(kEndBlock, end);
  staged_.Commit();
}

void SnapshotWriter::FlushRecords() {
  blocks_.Write(kRecordsBlock, records_);
  records_.clear();
}

}  // namespace pannier
