#include "replay/input/byte_source.h"

#include <fcntl.h>
#include <unistd.h>
#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <cerrno>
#include <new>
#include <stdexcept>
#include <string_view>
#include <system_error>
#include <utility>
#include <vector>

namespace pannier {
namespace {

// A file behind a buffer, so that its first bytes can be looked at even where it is a pipe.
class File final : public ByteSource {
 public:
  explicit File(const std::string& path)
      : descriptor_(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
    if (descriptor_ < 0) throw std::system_error(errno, std::generic_category(), "cannot open");
  }
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File() override { close(descriptor_); }

  // The next bytes: none only at the end, and a full buffer at the start if the file has as much.
  std::string_view Peek() {
    if (unread_.empty()) Fill();
    return unread_;
  }
  void Skip(size_t bytes) { unread_.remove_prefix(bytes); }

  size_t Read(std::span<char> out) override {
    const size_t bytes = Peek().copy(out.data(), out.size());
    Skip(bytes);
    return bytes;
  }

 private:
  static constexpr size_t kBufferSize = size_t{128} << 10;

  void Fill() {
    size_t filled = 0;
    while (!ended_ && filled < buffer_.size()) {
      const ssize_t got = read(descriptor_, &buffer_[filled], buffer_.size() - filled);
      if (got < 0 && errno == EINTR) continue;
      if (got < 0) throw std::system_error(errno, std::generic_category(), "cannot read");
      filled += static_cast<size_t>(got);
      ended_ = got == 0;
    }
    unread_ = {buffer_.data(), filled};
  }

  std::vector<char> buffer_ = std::vector<char>(kBufferSize);
  const int descriptor_;
  std::string_view unread_;
  bool ended_ = false;
};

// Decodes frames one after another, and insists that the last one is whole.
class Decompressor : public ByteSource {
 public:
  Decompressor(std::unique_ptr<File> file, std::string_view format)
      : file_(std::move(file)), format_(format) {}

  size_t Read(std::span<char> out) final {
    for (;;) {
      const std::string_view in = file_->Peek();
      if (in.empty() && between_frames_) return 0;
      const Step step = Decode(in, out);
      file_->Skip(step.taken);
      between_frames_ = step.frame_ended;
      if (step.given != 0) return step.given;
      if (in.empty() && !between_frames_) Fail("it is cut off");
    }
  }

 protected:
  struct Step {
    size_t taken;
    size_t given;
    bool frame_ended;
  };

  virtual Step Decode(std::string_view in, std::span<char> out) = 0;

  [[noreturn]] void Fail(const char* cause) const {
    throw std::runtime_error("cannot decompress the " + std::string(format_) + " stream: " + cause);
  }

 private:
  std::unique_ptr<File> file_;
  std::string_view format_;
  bool between_frames_ = false;
};

class Zstd final : public Decompressor {
 public:
  static bool Starts(std::string_view head) {
    // The second is a skippable frame, which pzstd puts first.
    return head.starts_with("\x28\xb5\x2f\xfd") ||
           (head.size() >= 4 && (head[0] & 0xf0) == 0x50 && head.substr(1, 3) == "\x2a\x4d\x18");
  }

  explicit Zstd(std::unique_ptr<File> file) : Decompressor(std::move(file), "zstd") {
    if (context_ == nullptr) throw std::bad_alloc();
  }

 private:
  Step Decode(std::string_view in, std::span<char> out) override {
    ZSTD_inBuffer from = {in.data(), in.size(), 0};
    ZSTD_outBuffer to = {out.data(), out.size(), 0};
    const size_t result = ZSTD_decompressStream(context_.get(), &to, &from);
    if (ZSTD_isError(result) != 0) Fail(ZSTD_getErrorName(result));
    return {from.pos, to.pos, result == 0};
  }

  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

class Gzip final : public Decompressor {
 public:
  static bool Starts(std::string_view head) { return head.starts_with("\x1f\x8b"); }

  explicit Gzip(std::unique_ptr<File> file) : Decompressor(std::move(file), "gzip") {
    constexpr int kGzipWrapper = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kGzipWrapper) != Z_OK) throw std::bad_alloc();
  }
  Gzip(const Gzip&) = delete;
  Gzip& operator=(const Gzip&) = delete;
  ~Gzip() override { inflateEnd(&stream_); }

 private:
  Step Decode(std::string_view in, std::span<char> out) override {
    const auto room = static_cast<uInt>(std::min<size_t>(out.size(), UINT_MAX));
    stream_.next_in = reinterpret_cast<const Bytef*>(in.data());
    stream_.avail_in = static_cast<uInt>(in.size());
    stream_.next_out = reinterpret_cast<Bytef*>(out.data());
    stream_.avail_out = room;
    const int result = inflate(&stream_, Z_NO_FLUSH);
    if (result != Z_OK && result != Z_STREAM_END && result != Z_BUF_ERROR) {
      Fail(stream_.msg != nullptr ? stream_.msg : zError(result));
    }
    const Step step = {in.size() - stream_.avail_in, room - stream_.avail_out,
                       result == Z_STREAM_END};
    if (step.frame_ended) inflateReset(&stream_);
    return step;
  }

  z_stream stream_ = {};
};

}  // namespace

std::unique_ptr<ByteSource> OpenInput(const std::string& path) {
  auto file = std::make_unique<File>(path);
  const std::string_view head = file->Peek();
  if (Zstd::Starts(head)) return std::make_unique<Zstd>(std::move(file));
  if (Gzip::Starts(head)) return std::make_unique<Gzip>(std::move(file));
  return file;
}

}  // namespace pannier
