#ifndef PANNIER_REPLAY_INPUT_BYTE_SOURCE_H_
#define PANNIER_REPLAY_INPUT_BYTE_SOURCE_H_

#include <cstddef>
#include <memory>
#include <span>
#include <string>

namespace pannier {

// A stream of bytes, read once from start to end.
class ByteSource {
 public:
  virtual ~ByteSource() = default;

  // Fills the front of `out`, which is not empty, and returns how many bytes: zero only at the end.
  // Throws std::runtime_error where the input is unreadable, damaged or cut off. The caller adds
  // the input's name to the message.
  virtual size_t Read(std::span<char> out) = 0;
};

// Opens a file, or standard input for "-". What starts as zstd or gzip is decompressed, whatever
// its name. Throws as Read does.
std::unique_ptr<ByteSource> OpenInput(const std::string& path);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_BYTE_SOURCE_H_
