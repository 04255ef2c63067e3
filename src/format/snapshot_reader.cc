#include <algorithm>
#include <utility>

#include "base/lz4.h"
#include "base/text.h"
#include "format/snapshot.h"
#include "format/snapshot_layout.h"

namespace pannier {
namespace {

Block Whole(const BlockReader& blocks, const std::optional<Block>& block) {
  if (!block) blocks.RefuseAsCutOff();
  return *block;
}

std::string ContentsOf(const BlockReader& blocks, const Block& block) {
  std::string contents;
  blocks.Append(block, contents);
  return contents;
}

bool MayFollow(uint16_t type, uint16_t previous) {
  if (type == kValueBlock) return previous != kHeaderBlock;
  return type == kRecordsBlock || type == kEndBlock;
}

template <typename Visit>
void ForEachValueBlock(const BlockReader& blocks, Block block, Visit visit) {
  while ((block = Whole(blocks, blocks.After(block))).type == kValueBlock) visit(block);
}

void AddTo(uint64_t& sum, uint64_t number) { sum += std::min(number, UINT64_MAX - sum); }

}  // namespace

SnapshotReader::SnapshotReader(BlockReader blocks) : blocks_(std::move(blocks)) {
  blocks_.Expect(kSnapshotKind);
  first_ = Whole(blocks_, blocks_.First());
  const std::optional<SnapshotHeader> header = DecodeHeader(ContentsOf(blocks_, first_));
  if (first_.type != kHeaderBlock || !header) blocks_.RefuseBlock(first_.offset, "is no header");
  if (!IsKnown(*header)) {
    blocks_.RefuseAsLater(first_.offset, "an unknown origin, objective or compression");
  }
  header_ = *header;

  for (last_ = first_; last_.type != kEndBlock;) {
    const Block next = Whole(blocks_, blocks_.After(last_));
    if (next.type > kEndBlock) blocks_.RefuseAsLater(next.offset, "an unknown type");
    if (!MayFollow(next.type, last_.type)) blocks_.RefuseBlock(next.offset, "has the wrong type");
    last_ = next;
  }
  if (last_.end() != blocks_.file_size()) {
    blocks_.Refuse("damaged: it goes on after its end at byte " + std::to_string(last_.end()));
  }
  const std::string end = ContentsOf(blocks_, last_);
  Decoder fields(end);
  entries_ = fields.Fixed<uint64_t>();
  if (fields.failed()) blocks_.RefuseBlock(last_.offset, "lacks the number of entries");
}

SnapshotTotals SnapshotReader::Verify() const {
  SnapshotTotals totals;
  SnapshotCursor cursor(*this);
  while (const SnapshotEntry* entry = cursor.Next()) {
    cursor.CheckValue();
    ++totals.entries;
    if (entry->form != ValueForm::kNone) ++totals.values;
    if (entry->form == ValueForm::kLz4) ++totals.compressed_values;
    totals.key_bytes += entry->key.size();
    AddTo(totals.bytes, entry->size);
    AddTo(totals.stored_bytes, entry->stored_size);
    AddTo(totals.uses, entry->uses);
  }
  return totals;
}

SnapshotCursor::SnapshotCursor(const SnapshotReader& reader, Order order)
    : reader_(reader),
      blocks_(reader.blocks_),
      order_(order),
      block_(order == Order::kBestFirst ? reader.first_ : reader.last_) {}

const SnapshotEntry* SnapshotCursor::Next() {
  std::string().swap(large_value_);
  while (unread_.empty()) {
    if (NextBlock()) continue;
    if (entries_ == reader_.entries_) return nullptr;
    blocks_.Refuse("damaged: it claims " + std::to_string(reader_.entries_) +
                   " entries and holds " + std::to_string(entries_));
  }
  Decoder record(std::string_view(records_).substr(unread_.back()));
  unread_.pop_back();
  ValuePlace place;
  DecodeRecord(record, entry_, place);  // IndexRecords found no fault in it.
  value_ = place.in_record;
  unread_value_length_ = place.length_in_blocks;
  ++entries_;
  return &entry_;
}

std::string_view SnapshotCursor::Value() {
  if (ValueIsLarge()) {
    large_value_.resize(unread_value_length_);
    ReadLargeValue(large_value_);
    value_ = large_value_;
    unread_value_length_ = 0;
  }
  return value_;
}

void SnapshotCursor::ReadLargeValue(std::span<char> out) {
  ForEachValueBlock(blocks_, block_, [&](const Block& part) {
    if (part.size > out.size()) blocks_.Refuse("changed while being read");
    blocks_.ReadInto(part, out.first(part.size));
    out = out.subspan(part.size);
  });
  if (!out.empty()) blocks_.Refuse("changed while being read");
}

bool SnapshotCursor::NextBlock() {
  const bool forwards = order_ == Order::kBestFirst;
  const uint64_t stop = forwards ? reader_.last_.offset : reader_.first_.offset;
  do {
    if (block_.offset == stop) return false;
    block_ = Whole(blocks_, forwards ? blocks_.After(block_) : blocks_.Before(block_));
  } while (block_.type != kRecordsBlock);
  records_.clear();
  blocks_.Append(block_, records_);
  IndexRecords();
  return true;
}

// Also sees that a large value's blocks are all there, before anything is allocated for it.
void SnapshotCursor::IndexRecords() {
  std::vector<uint32_t> starts;
  ValuePlace place;
  for (Decoder in(records_); in.remaining() != 0;) {
    if (place.length_in_blocks != 0) blocks_.RefuseBlock(block_.offset, "goes on after its end");
    starts.push_back(static_cast<uint32_t>(records_.size() - in.remaining()));
    if (!AreKnownFlags(records_[starts.back()])) {
      blocks_.RefuseAsLater(block_.offset, "an entry with unknown flags");
    }
    if (const char* fault = DecodeRecord(in, entry_, place)) {
      blocks_.RefuseBlock(block_.offset, std::string("has an entry with ") + fault);
    }
  }
  uint64_t following = 0;
  ForEachValueBlock(blocks_, block_, [&](const Block& part) {
    if (part.size == 0) blocks_.RefuseBlock(part.offset, "is empty");
    following += part.size;
  });
  if (following != place.length_in_blocks) {
    blocks_.RefuseBlock(block_.offset, "is followed by a value of the wrong length");
  }
  if (order_ == Order::kBestFirst) std::ranges::reverse(starts);
  unread_ = std::move(starts);
}

void SnapshotCursor::CheckValue() {
  if (entry_.form == ValueForm::kLz4) {
    const std::string_view packed = Value();
    std::string original(entry_.size, '\0');
    if (UnpackLz4(packed, original)) return;
    blocks_.Refuse("damaged: the value of " + Quote(entry_.key) + " does not decompress");
  }
  if (unread_value_length_ == 0) return;
  ForEachValueBlock(blocks_, block_, [&](const Block& part) { ContentsOf(blocks_, part); });
}

}  // namespace pannier
