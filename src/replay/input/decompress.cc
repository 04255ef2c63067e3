#include "replay/input/decompress.h"

#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <new>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

namespace pannier {
namespace {

constexpr size_t kMagicSize = 4;

// Decodes frames one after another, and insists that the last one is whole.
class Decompressor : public ByteSource {
 public:
  Decompressor(std::unique_ptr<ByteSource> source, std::string_view format)
      : source_(std::move(source)), format_(format) {}

  size_t Produce(std::span<char> out) final {
    for (;;) {
      const std::string_view in = source_->Peek();
      if (in.empty() && between_frames_) return 0;
      const Step step = Decode(in, out);
      source_->Skip(step.taken);
      between_frames_ = step.frame_ended;
      CheckExpansion(step);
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

  [[noreturn]] void Fail(const std::string& cause) const {
    throw std::runtime_error("cannot decompress the " + std::string(format_) + " stream: " + cause);
  }

 private:
  void CheckExpansion(const Step& step) {
    taken_ += step.taken;
    given_ += step.given;
    if (given_ <= kFreeExpansion || given_ / kMaxExpansion < taken_) return;
    Fail("it grows more than the limit of " + std::to_string(kMaxExpansion) +
         " times; if that is right, decompress it into a pipe");
  }

  std::unique_ptr<ByteSource> source_;
  std::string_view format_;
  uint64_t taken_ = 0;
  uint64_t given_ = 0;
  bool between_frames_ = false;
};

class Zstd final : public Decompressor {
 public:
  static bool Starts(std::string_view head) {
    // The second is a skippable frame, which pzstd puts first.
    return head.starts_with("\x28\xb5\x2f\xfd") ||
           (head.size() >= 4 && (head[0] & 0xf0) == 0x50 && head.substr(1, 3) == "\x2a\x4d\x18");
  }

  explicit Zstd(std::unique_ptr<ByteSource> source) : Decompressor(std::move(source), "zstd") {
    if (context_ == nullptr) throw std::bad_alloc();
  }

 private:
  Step Decode(std::string_view in, std::span<char> out) override {
    ZSTD_inBuffer from = {in.data(), in.size(), 0};
    ZSTD_outBuffer to = {out.data(), out.size(), 0};
    const size_t result = ZSTD_decompressStream(context_.get(), &to, &from);
    if (ZSTD_getErrorCode(result) == ZSTD_error_frameParameter_windowTooLarge) {
      Fail("its window is above the limit of 128MiB; if that is right, decompress it into a pipe");
    }
    if (ZSTD_isError(result) != 0) Fail(ZSTD_getErrorName(result));
    return {from.pos, to.pos, result == 0};
  }

  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

class Gzip final : public Decompressor {
 public:
  static bool Starts(std::string_view head) { return head.starts_with("\x1f\x8b\x08"); }

  explicit Gzip(std::unique_ptr<ByteSource> source) : Decompressor(std::move(source), "gzip") {
    constexpr int kGzipWrapper = 16;
    if (inflateInit2(&stream_, MAX_WBITS + kGzipWrapper) != Z_OK) throw std::bad_alloc();
  }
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

std::unique_ptr<ByteSource> Decompress(std::unique_ptr<ByteSource> source) {
  const std::string_view head = source->Peek(kMagicSize);
  if (Zstd::Starts(head)) return std::make_unique<Zstd>(std::move(source));
  if (Gzip::Starts(head)) return std::make_unique<Gzip>(std::move(source));
  return source;
}

}  // namespace pannier
