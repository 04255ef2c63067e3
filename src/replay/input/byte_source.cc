#include "replay/input/byte_source.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <system_error>

namespace pannier {
namespace {

class FileSource final : public ByteSource {
 public:
  FileSource(const std::string& path, uint64_t* bytes_read)
      : descriptor_(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC)),
        bytes_read_(bytes_read) {
    if (descriptor_ < 0) throw std::system_error(errno, std::generic_category(), "cannot open");
  }
  ~FileSource() override { close(descriptor_); }

 private:
  size_t Produce(std::span<char> out) override {
    ssize_t got = 0;
    while ((got = read(descriptor_, out.data(), out.size())) < 0) {
      if (errno != EINTR) throw std::system_error(errno, std::generic_category(), "cannot read");
    }
    if (bytes_read_ != nullptr) *bytes_read_ += static_cast<uint64_t>(got);
    return static_cast<size_t>(got);
  }

  const int descriptor_;
  uint64_t* const bytes_read_;
};

class MemorySource final : public ByteSource {
 public:
  explicit MemorySource(std::string_view bytes) : rest_(bytes) {}

 private:
  size_t Produce(std::span<char> out) override {
    const size_t count = rest_.copy(out.data(), out.size());
    rest_.remove_prefix(count);
    return count;
  }

  std::string_view rest_;
};

}  // namespace

void ByteSource::Fill(size_t size) {
  size_t filled = unread_.size();
  if (filled != 0) std::memmove(buffer_.data(), unread_.data(), filled);
  buffer_.resize(std::max(buffer_.size(), size + kHeadSize));
  unread_ = {buffer_.data(), filled};
  while (filled < size && !ended_) {
    const size_t count = Produce(std::span(buffer_).subspan(filled));
    ended_ = count == 0;
    unread_ = {buffer_.data(), filled += count};
  }
}

std::unique_ptr<ByteSource> OpenFile(const std::string& path, uint64_t* bytes_read) {
  return std::make_unique<FileSource>(path, bytes_read);
}

std::unique_ptr<ByteSource> OpenMemory(std::string_view bytes) {
  return std::make_unique<MemorySource>(bytes);
}

}  // namespace pannier
