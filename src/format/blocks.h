#ifndef PANNIER_FORMAT_BLOCKS_H_
#define PANNIER_FORMAT_BLOCKS_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/file.h"

// The framing that all of Pannier's files share: a preamble that gives kind and version, and then
// checksummed blocks. What a block's type and contents mean is up to the kind. docs/formats.md has
// the layout.

namespace pannier {

struct FileKind {
  std::string_view tag;   // Four bytes in the preamble.
  std::string_view name;  // For messages.
  uint32_t version;       // The one that this release writes, and the latest that it reads.
};

// No block holds more, so no length in a file can make a reader allocate more for one.
inline constexpr size_t kMaxBlockSize = size_t{2} << 20;

// Blocks of this type and above hold what a reader can do without. This release writes none, and
// checks and passes over any that stands between a file's first block and its last.
inline constexpr uint16_t kFirstOptionalType = 0x8000;

// How every such file starts. Its first byte starts no text, in ASCII or in UTF-8.
inline constexpr std::string_view kMagic = "\x89PANNIER";

// Makes a file's bytes, for a caller that writes them itself. A copy goes on from the same place.
class BlockFramer {
 public:
  static std::string Preamble(const FileKind& kind);

  BlockFramer();

  // Sets `out` to the next block: up to kMaxBlockSize bytes, compressed where that pays.
  void Frame(uint16_t type, std::string_view contents, std::string& out);

  // Of the preamble and the blocks so far.
  uint64_t size() const { return offset_; }

 private:
  uint64_t offset_;
  uint32_t previous_length_ = 0;
};

class BlockWriter {
 public:
  // Writes the preamble. The file must be empty, and outlive the writer.
  BlockWriter(File& file, const FileKind& kind);

  // Writes up to kMaxBlockSize bytes as one block, compressed where that pays.
  void Write(uint16_t type, std::string_view contents);

  // The bytes written so far.
  uint64_t size() const { return framer_.size(); }

 private:
  File& file_;
  BlockFramer framer_;
  std::string buffer_;
};

// A block's head, whose own checksum holds and whose lengths are within the limits and the file.
struct Block {
  static constexpr size_t kHeadSize = 32;

  uint64_t end() const { return offset + kHeadSize + stored_size; }

  uint64_t offset = 0;
  uint16_t type = 0;
  bool compressed = false;
  uint32_t size = 0;
  uint32_t stored_size = 0;
  uint32_t previous_length = 0;  // Of the block before it, head included; 0 for the first.
  uint64_t checksum = 0;
};

// Reads blocks in either direction, from any number of threads. Throws Error(Status::kBadFile),
// with the path and the cause, for damage; and std::system_error where the system refuses.
class BlockReader {
 public:
  // Checks the preamble.
  explicit BlockReader(const std::string& path) : BlockReader(File::OpenToRead(path)) {}
  explicit BlockReader(File file);

  bool Is(const FileKind& kind) const { return tag_ == kind.tag; }
  // Throws unless the file is of that kind, in a version that this release reads.
  void Expect(const FileKind& kind) const;

  uint32_t version() const { return version_; }
  uint64_t file_size() const { return file_size_; }

  // These give nothing where the file ends before such a block does.
  std::optional<Block> First() const;
  std::optional<Block> After(const Block& block) const;
  // Gives nothing for the first block.
  std::optional<Block> Before(const Block& block) const;

  // Checks the block's contents and adds them to `out`.
  void Append(const Block& block, std::string& out) const;
  // The same, into memory of exactly their size.
  void ReadInto(const Block& block, std::span<char> contents) const;

  [[noreturn]] void Refuse(std::string_view cause) const;
  // The fault continues "the block at byte N ".
  [[noreturn]] void RefuseBlock(uint64_t offset, std::string_view fault) const;
  // For what passes its checksum and yet is unknown. The feature continues "the block has ".
  [[noreturn]] void RefuseAsLater(uint64_t offset, std::string_view feature) const;
  [[noreturn]] void RefuseAsCutOff() const;

 private:
  std::optional<Block> JustAfter(const Block& block) const;
  Block JustBefore(const Block& block) const;
  std::optional<Block> At(uint64_t offset) const;
  void Read(uint64_t offset, std::span<char> out) const;

  File file_;
  uint64_t file_size_ = 0;
  std::string tag_;
  uint32_t version_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_FORMAT_BLOCKS_H_
