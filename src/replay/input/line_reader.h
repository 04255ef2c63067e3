#ifndef PANNIER_REPLAY_INPUT_LINE_READER_H_
#define PANNIER_REPLAY_INPUT_LINE_READER_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "replay/input/byte_source.h"

namespace pannier {

// Room for the longest key that a cache takes, many times over.
inline constexpr size_t kMaxLineSize = size_t{1} << 20;

// Splits text into lines that end in LF, CRLF or CR.
class LineReader {
 public:
  explicit LineReader(ByteSource& source) : source_(source) {}

  // The next line without its ending or a UTF-8 byte-order mark, valid until the next call. Throws
  // std::invalid_argument for a line that is too long or is not text, and what the source throws.
  std::optional<std::string_view> Next();

  // Of the line that Next last returned or refused, counted from 1.
  uint64_t line_number() const { return line_number_; }

 private:
  // Adds to the unread text. Returns false at the end of the source.
  bool Fill();

  ByteSource& source_;
  std::vector<char> buffer_ = std::vector<char>(2 * kMaxLineSize);
  std::string_view unread_;
  bool after_cr_ = false;
  uint64_t line_number_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_LINE_READER_H_
