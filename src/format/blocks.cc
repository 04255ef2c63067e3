#include "format/blocks.h"

#include <algorithm>
#include <array>
#include <stdexcept>
#include <utility>

#include "base/hash.h"
#include "base/lz4.h"
#include "base/text.h"
#include "format/coding.h"
#include "pannier/status.h"

namespace pannier {
namespace {

constexpr size_t kTagSize = 4;
constexpr size_t kPreambleSize = 24;

constexpr uint16_t kPlain = 0;
constexpr uint16_t kLz4 = 1;

// A block stays plain unless compressing saves one part in this many.
constexpr size_t kLeastGain = 8;

uint64_t Checksum(std::string_view bytes, uint64_t seed = 0) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

// The preamble and each head end in a checksum seeded with their offset, so that a block which is
// whole but in the wrong place fails too.
void Seal(std::string& bytes, uint64_t offset) { AppendFixed(bytes, Checksum(bytes, offset)); }

bool IsSealed(std::string_view bytes, uint64_t offset) {
  const size_t covered = bytes.size() - sizeof(uint64_t);
  return Decoder(bytes.substr(covered)).Fixed<uint64_t>() ==
         Checksum(bytes.substr(0, covered), offset);
}

}  // namespace

std::string BlockFramer::Preamble(const FileKind& kind) {
  std::string preamble = std::string(kMagic).append(kind.tag);
  AppendFixed(preamble, kind.version);
  Seal(preamble, 0);
  return preamble;
}

BlockFramer::BlockFramer() : offset_(kPreambleSize) {}

void BlockFramer::Frame(uint16_t type, std::string_view contents, std::string& out) {
  if (contents.size() > kMaxBlockSize) throw std::length_error("a block is too large");
  const size_t room = contents.size() - contents.size() / kLeastGain;
  out.resize(Block::kHeadSize + room);
  const size_t packed = Lz4Packer(Effort::kFast).Pack(contents, std::span(out).last(room));
  out.resize(Block::kHeadSize + packed);
  if (packed == 0) out += contents;
  const std::string_view stored = std::string_view(out).substr(Block::kHeadSize);

  std::string head;
  AppendFixed(head, type);
  AppendFixed(head, packed == 0 ? kPlain : kLz4);
  AppendFixed<uint32_t>(head, contents.size());
  AppendFixed<uint32_t>(head, stored.size());
  AppendFixed(head, previous_length_);
  AppendFixed(head, Checksum(stored));
  Seal(head, offset_);
  std::ranges::copy(head, out.begin());

  offset_ += out.size();
  previous_length_ = static_cast<uint32_t>(out.size());
}

BlockWriter::BlockWriter(File& file, const FileKind& kind) : file_(file) {
  file_.Write(BlockFramer::Preamble(kind));
}

void BlockWriter::Write(uint16_t type, std::string_view contents) {
  framer_.Frame(type, contents, buffer_);
  file_.Write(buffer_);
}

BlockReader::BlockReader(File file) : file_(std::move(file)) {
  const std::optional<uint64_t> size = file_.Size();
  if (!size) Refuse("not a regular file");
  if (*size == 0) Refuse("the file is empty");
  file_size_ = *size;

  std::string preamble(std::min<uint64_t>(file_size_, kPreambleSize), '\0');
  Read(0, preamble);
  if (!kMagic.starts_with(preamble.substr(0, kMagic.size()))) Refuse("not a Pannier file");
  if (preamble.size() < kPreambleSize) RefuseAsCutOff();
  if (!IsSealed(preamble, 0)) Refuse("damaged: the preamble fails its checksum");
  Decoder fields(std::string_view(preamble).substr(kMagic.size()));
  tag_ = fields.Bytes(kTagSize);
  version_ = fields.Fixed<uint32_t>();
}

void BlockReader::Expect(const FileKind& kind) const {
  const std::string name(kind.name);
  if (!Is(kind)) Refuse("not a " + name + ", but a Pannier file of kind " + Quote(tag_));
  if (version_ == 0) Refuse("damaged: there is no version 0");
  if (version_ > kind.version) {
    Refuse("a " + name + " of version " + std::to_string(version_) +
           ", from a later release; this one reads up to version " + std::to_string(kind.version));
  }
}

std::optional<Block> BlockReader::First() const {
  const std::optional<Block> first = At(kPreambleSize);
  if (first && first->previous_length != 0) RefuseBlock(first->offset, "is out of place");
  return first;
}

std::optional<Block> BlockReader::After(const Block& block) const {
  std::optional<Block> next = JustAfter(block);
  for (; next && next->type >= kFirstOptionalType; next = JustAfter(*next)) {
    std::string unused;
    Append(*next, unused);
  }
  return next;
}

std::optional<Block> BlockReader::Before(const Block& block) const {
  for (Block previous = block; previous.offset != kPreambleSize;) {
    previous = JustBefore(previous);
    if (previous.type < kFirstOptionalType) return previous;
  }
  return std::nullopt;
}

std::optional<Block> BlockReader::JustAfter(const Block& block) const {
  const std::optional<Block> next = At(block.end());
  if (next && next->previous_length != block.end() - block.offset) {
    RefuseBlock(next->offset, "is out of place");
  }
  return next;
}

Block BlockReader::JustBefore(const Block& block) const {
  std::optional<Block> previous;
  if (block.previous_length <= block.offset - kPreambleSize) {
    previous = At(block.offset - block.previous_length);
  }
  if (!previous || previous->end() != block.offset) RefuseBlock(block.offset, "is out of place");
  return *previous;
}

std::optional<Block> BlockReader::At(uint64_t offset) const {
  if (offset + Block::kHeadSize > file_size_) return std::nullopt;
  std::array<char, Block::kHeadSize> bytes;
  Read(offset, bytes);
  const std::string_view head(bytes.data(), bytes.size());
  if (!IsSealed(head, offset)) RefuseBlock(offset, "has a head that fails its checksum");

  Decoder fields(head);
  Block block = {.offset = offset, .type = fields.Fixed<uint16_t>()};
  const auto codec = fields.Fixed<uint16_t>();
  block.compressed = codec == kLz4;
  block.size = fields.Fixed<uint32_t>();
  block.stored_size = fields.Fixed<uint32_t>();
  block.previous_length = fields.Fixed<uint32_t>();
  block.checksum = fields.Fixed<uint64_t>();
  if (codec > kLz4) RefuseAsLater(offset, "an unknown compression");
  const bool lengths_agree = block.compressed ? Lz4CanHold(block.stored_size, block.size)
                                              : block.stored_size == block.size;
  if (!lengths_agree || std::max(block.size, block.stored_size) > kMaxBlockSize) {
    RefuseBlock(offset, "claims an impossible length");
  }
  if (block.end() > file_size_) return std::nullopt;
  return block;
}

void BlockReader::Append(const Block& block, std::string& out) const {
  out.resize(out.size() + block.size);
  ReadInto(block, std::span(out).last(block.size));
}

void BlockReader::ReadInto(const Block& block, std::span<char> contents) const {
  std::string packed(block.compressed ? block.stored_size : 0, '\0');
  const std::span<char> stored = block.compressed ? std::span(packed) : contents;
  Read(block.offset + Block::kHeadSize, stored);
  if (Checksum({stored.data(), stored.size()}) != block.checksum) {
    RefuseBlock(block.offset, "fails its checksum");
  }
  if (block.compressed && !UnpackLz4(packed, contents)) {
    RefuseBlock(block.offset, "does not decompress");
  }
}

void BlockReader::Read(uint64_t offset, std::span<char> out) const {
  if (file_.ReadAt(offset, out) != out.size()) Refuse("cut off while it was being read");
}

void BlockReader::Refuse(std::string_view cause) const {
  throw Error(Status::kBadFile, file_.path() + ": " + std::string(cause));
}

void BlockReader::RefuseBlock(uint64_t offset, std::string_view fault) const {
  Refuse("damaged: the block at byte " + std::to_string(offset) + " " + std::string(fault));
}

void BlockReader::RefuseAsLater(uint64_t offset, std::string_view feature) const {
  Refuse("from a later release: the block at byte " + std::to_string(offset) + " has " +
         std::string(feature));
}

void BlockReader::RefuseAsCutOff() const {
  Refuse("cut off at byte " + std::to_string(file_size_));
}

}  // namespace pannier
