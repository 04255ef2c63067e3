#include "replay/input/encoding.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <stdexcept>
#include <string_view>
#include <utility>

#include "base/text.h"
#include "base/utf8.h"

namespace pannier {
namespace {

using namespace std::string_view_literals;

struct WideEncoding {
  const char* name;
  std::string_view mark;
  size_t ascii_place;  // Which byte of an ASCII character is not zero.
};

// UTF-32 comes first, since one of its marks starts with one of UTF-16's.
constexpr std::array<WideEncoding, 4> kWideEncodings = {{{"UTF-32LE", "\xff\xfe\0\0"sv, 0},
                                                         {"UTF-32BE", "\0\0\xfe\xff"sv, 3},
                                                         {"UTF-16LE", "\xff\xfe"sv, 0},
                                                         {"UTF-16BE", "\xfe\xff"sv, 1}}};

bool StartsAs(std::string_view head, const WideEncoding& encoding) {
  constexpr size_t kCharacters = 4;
  if (head.starts_with(encoding.mark)) return true;
  const size_t width = encoding.mark.size();
  if (head.size() < kCharacters * width) return false;
  for (size_t i = 0; i < kCharacters * width; ++i) {
    if ((head[i] != '\0') != (i % width == encoding.ascii_place)) return false;
  }
  return true;
}

class Transcoder final : public ByteSource {
 public:
  Transcoder(std::unique_ptr<ByteSource> source, const std::string& encoding)
      : source_(std::move(source)),
        encoding_(encoding),
        converter_(iconv_open("UTF-8", encoding.c_str())) {
    if (reinterpret_cast<intptr_t>(converter_) == -1) {
      throw std::invalid_argument("unknown encoding " + Quote(encoding) + "; iconv -l lists them");
    }
  }
  ~Transcoder() override { iconv_close(converter_); }

 private:
  static constexpr size_t kLongestCharacter = 16;

  size_t Produce(std::span<char> out) override {
    for (;;) {
      const std::string_view in = source_->Peek(kLongestCharacter);
      if (in.empty()) return 0;
      char* from = const_cast<char*>(in.data());
      char* to = out.data();
      size_t left = in.size();
      size_t room = out.size();
      const bool failed = iconv(converter_, &from, &left, &to, &room) == SIZE_MAX;
      const bool is_invalid = failed && errno == EILSEQ;
      source_->Skip(in.size() - left);
      offset_ += in.size() - left;
      if (room != out.size()) return out.size() - room;
      if (is_invalid) {
        throw std::runtime_error("byte " + std::to_string(offset_ + 1) + " is not " + encoding_);
      }
      // Part of a character is left, so the last line is cut off.
      if (left == in.size()) return 0;
    }
  }

  std::unique_ptr<ByteSource> source_;
  std::string encoding_;
  iconv_t converter_;
  uint64_t offset_ = 0;
};

}  // namespace

std::unique_ptr<ByteSource> DecodeText(std::unique_ptr<ByteSource> source,
                                       const std::string& encoding) {
  const std::string_view head = source->Peek(kHeadSize);
  for (const WideEncoding& wide : kWideEncodings) {
    if (StartsAs(head, wide)) return std::make_unique<Transcoder>(std::move(source), wide.name);
  }
  if (encoding.empty() || head.starts_with(kByteOrderMark)) return source;
  return std::make_unique<Transcoder>(std::move(source), encoding);
}

void CheckEncoding(const std::string& encoding) { const Transcoder trial(nullptr, encoding); }

}  // namespace pannier
