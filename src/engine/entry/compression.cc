#include "engine/entry/compression.h"

#include <algorithm>
#include <array>
#include <memory>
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
  Lz4Packer packer(Effort::kFast);
  std::array<char, kSampleSize - kSampleSize / 32> output;
  for (size_t sample = 0; sample < kSamples; ++sample) {
    // Not the very start, where even an image has a header that compresses.
    const char* const start = value.data() + value.size() / (2 * kSamples) * (2 * sample + 1);
    if (packer.Pack({start, kSampleSize}, output) != 0) return true;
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

Compressed Compressed::From(std::string_view value, Effort effort, bool known_to_compress) noexcept
    try {
  Compressed result;
  if (value.size() < kLeastSize || value.size() > kLargestLz4Input) return result;
  if (!known_to_compress && value.size() >= kLeastSizeToSample && !SomeSampleCompresses(value)) {
    return result;
  }
  // LZ4 gives up as soon as the output outgrows its room.
  const size_t room = value.size() - value.size() / kLeastGain;
  result.buffer_ = std::make_unique_for_overwrite<char[]>(room);
  result.size_ = Lz4Packer(effort).Pack(value, {result.buffer_.get(), room});
  return result;
} catch (const std::bad_alloc&) {
  return {};
}

}  // namespace pannier
