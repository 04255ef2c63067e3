#include "engine/entry/compression.h"

#include <lz4.h>
#include <lz4hc.h>

#include <algorithm>
#include <array>
#include <new>

#include "base/text.h"

namespace pannier {
namespace {

// Below this LZ4 seldom finds a match, and an entry's overhead outweighs any gain.
constexpr size_t kLeastSize = 128;

// A smaller gain than one part in this many is not worth a copy on every hit.
constexpr size_t kLeastGain = 8;

// A value of many samples' length is first tried in a few places. So little text has few repeats,
// so any gain at all in one of them counts.
constexpr size_t kSampleSize = 1024;
constexpr size_t kSamples = 3;
constexpr size_t kLeastSizeToSample = 8 * kSampleSize;

bool StartsWith(std::string_view text, std::string_view prefix) {
  return EqualIgnoringCase(text.substr(0, prefix.size()), prefix);
}

bool EndsWith(std::string_view text, std::string_view suffix) {
  return text.size() >= suffix.size() &&
         StartsWith(text.substr(text.size() - suffix.size()), suffix);
}

bool SomeSampleCompresses(std::string_view value) {
  std::array<char, kSampleSize - kSampleSize / 32> output;
  for (size_t sample = 0; sample < kSamples; ++sample) {
    // Not the very start, where even an image has a header that compresses.
    const char* const start = value.data() + value.size() / (2 * kSamples) * (2 * sample + 1);
    if (LZ4_compress_default(start, output.data(), kSampleSize, output.size()) > 0) return true;
  }
  return false;
}

}  // namespace

std::optional<bool> Compresses(std::string_view content_type) {
  constexpr std::array kTextEndings = {"json", "xml", "javascript", "yaml", "/wasm"};
  constexpr std::array kPackedTypes = {"image/jpeg", "image/png", "image/gif",  "image/webp",
                                       "image/avif", "video/",    "audio/mpeg", "audio/ogg",
                                       "audio/aac",  "font/woff"};
  constexpr std::array kPackedEndings = {"zip", "zstd", "compressed", "/x-xz", "/x-bzip2"};

  content_type.remove_prefix(std::min(content_type.find_first_not_of(" \t"), content_type.size()));
  const std::string_view type = content_type.substr(0, content_type.find_first_of("; \t"));
  if (type.empty()) return std::nullopt;
  const auto starts = [&](std::string_view prefix) { return StartsWith(type, prefix); };
  const auto ends = [&](std::string_view suffix) { return EndsWith(type, suffix); };
  if (starts("text/") || std::ranges::any_of(kTextEndings, ends)) return true;
  if (std::ranges::any_of(kPackedTypes, starts) || std::ranges::any_of(kPackedEndings, ends)) {
    return false;
  }
  return std::nullopt;
}

Compressed Compressed::From(std::string_view value, Effort effort,
                            bool known_to_compress) noexcept {
  Compressed result;
  if (value.size() < kLeastSize || value.size() > LZ4_MAX_INPUT_SIZE) return result;
  if (!known_to_compress && value.size() >= kLeastSizeToSample && !SomeSampleCompresses(value)) {
    return result;
  }
  // LZ4 gives up as soon as the output outgrows its room.
  const int size = static_cast<int>(value.size());
  const int room = size - size / static_cast<int>(kLeastGain);
  result.buffer_.reset(new (std::nothrow) char[room]);
  char* const output = result.buffer_.get();
  if (output == nullptr) return result;
  result.size_ = effort == Effort::kHigh
                     ? LZ4_compress_HC(value.data(), output, size, room, LZ4HC_CLEVEL_DEFAULT)
                     : LZ4_compress_default(value.data(), output, size, room);
  return result;
}

bool Decompress(std::string_view block, std::span<char> original) {
  if (std::max(block.size(), original.size()) > LZ4_MAX_INPUT_SIZE) return false;
  const int size = static_cast<int>(original.size());
  return LZ4_decompress_safe(block.data(), original.data(), static_cast<int>(block.size()), size) ==
         size;
}

}  // namespace pannier
