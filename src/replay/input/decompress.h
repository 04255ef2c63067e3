#ifndef PANNIER_REPLAY_INPUT_DECOMPRESS_H_
#define PANNIER_REPLAY_INPUT_DECOMPRESS_H_

#include <cstdint>
#include <memory>

#include "replay/input/byte_source.h"

namespace pannier {

// Beyond its first bytes, a stream may not grow by more than this. Logs shrink 10 to 50 times, and
// one line over and over some 300 times under gzip.
inline constexpr uint64_t kMaxExpansion = 1000;
inline constexpr uint64_t kFreeExpansion = uint64_t{64} << 20;

// Decodes what starts as zstd or gzip, and returns any other source as it is.
std::unique_ptr<ByteSource> Decompress(std::unique_ptr<ByteSource> source);

}  // namespace pannier

#endif  // PANNIER_REPLAY_INPUT_DECOMPRESS_H_
