#ifndef PANNIER_REPLAY_INPUT_LINE_READER_H_
#define PANNIER_REPLAY_INPUT_LINE_READER_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "replay/input/byte_source.h"

namespace pannier {

// Room for the longest key that a cache takes, many times over.
inline constexpr size_t kMaxLineSize = size_t{1} << 20;

// Splits text into lines that end in LF, CRLF or CR.
class LineReader {
 public:
  explicit LineReader(ByteSource& source) : source_(source) {}

  // The next line without its ending, valid until the next call. It drops a UTF-8 byte-order mark
  // and zero bytes from the front. Throws std::runtime_error for a line that is too long, and what
  // the source throws.
  std::optional<std::string_view> Next();

  // Of the line that Next last returned. Lines are counted from 1.
  uint64_t line_number() const { return line_number_; }
  bool has_ending() const { return ending_ != '\0'; }

 private:
  ByteSource& source_;
  char ending_ = '\0';
  uint64_t line_number_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_LINE_READER_H_
