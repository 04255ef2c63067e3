#ifndef PANNIER_REPLAY_INPUT_BYTE_SOURCE_H_
#define PANNIER_REPLAY_INPUT_BYTE_SOURCE_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace pannier {

// A stream of bytes, read once from start to end, whose next bytes can be seen before they are
// taken. Its calls throw std::runtime_error where the input is unreadable, damaged or cut off. The
// caller adds the input's name to the message.
class ByteSource {
 public:
  ByteSource() = default;
  ByteSource(const ByteSource&) = delete;
  ByteSource& operator=(const ByteSource&) = delete;
  virtual ~ByteSource() = default;

  // The next bytes: at least `size` of them, or else all that are left. Valid until the next Peek.
  std::string_view Peek(size_t size = 1) {
    if (unread_.size() < size && !ended_) Fill(size);
    return unread_;
  }
  void Skip(size_t size) { unread_.remove_prefix(size); }

 private:
  // Fills the front of `out`, which has room for a few KiB, and returns how many bytes: zero only
  // at the end.
  virtual size_t Produce(std::span<char> out) = 0;

  void Fill(size_t size);

  std::vector<char> buffer_;
  std::string_view unread_;
  bool ended_ = false;
};

// How much of a file's start is looked at to tell what it holds.
inline constexpr size_t kHeadSize = size_t{64} << 10;

// A file, or standard input for "-". It adds what it reads to `*bytes_read`.
std::unique_ptr<ByteSource> OpenFile(const std::string& path, uint64_t* bytes_read = nullptr);

// The bytes must outlive it.
std::unique_ptr<ByteSource> OpenMemory(std::string_view bytes);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_BYTE_SOURCE_H_
