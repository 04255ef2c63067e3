#include "base/lz4.h"

#include <lz4.h>
#include <lz4hc.h>

#include <algorithm>

namespace pannier {
namespace {

static_assert(kLargestLz4Input == LZ4_MAX_INPUT_SIZE);

// Each further byte of a match's length adds at most this many.
constexpr uint64_t kMaxRatio = 255;

}  // namespace

Lz4Packer::Lz4Packer(Effort effort)
    : effort_(effort),
      tables_(std::make_unique_for_overwrite<char[]>(effort == Effort::kHigh ? LZ4_sizeofStateHC()
                                                                             : LZ4_sizeofState())) {
}

size_t Lz4Packer::Pack(std::string_view bytes, std::span<char> out) {
  const auto size = static_cast<int>(bytes.size());
  const auto room = static_cast<int>(out.size());
  if (effort_ == Effort::kFast) {
    return LZ4_compress_fast_extState(tables_.get(), bytes.data(), out.data(), size, room, 1);
  }
  return LZ4_compress_HC_extStateHC(tables_.get(), bytes.data(), out.data(), size, room,
                                    LZ4HC_CLEVEL_DEFAULT);
}

bool Lz4CanHold(uint64_t packed, uint64_t size) {
  return packed != 0 && std::max(packed, size) <= kLargestLz4Input && size <= packed * kMaxRatio;
}

bool UnpackLz4(std::string_view packed, std::span<char> out) {
  if (!Lz4CanHold(packed.size(), out.size())) return false;
  const auto size = static_cast<int>(out.size());
  return LZ4_decompress_safe(packed.data(), out.data(), static_cast<int>(packed.size()), size) ==
         size;
}

}  // namespace pannier
