#ifndef PANNIER_BASE_LZ4_H_
#define PANNIER_BASE_LZ4_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

namespace pannier {

inline constexpr size_t kLargestLz4Input = 0x7E00'0000;

enum class Effort {
  kFast,
  kHigh,  // Many times slower, for a value that will be kept for long. Reading it is no slower.
};

// Makes LZ4 blocks. Its tables lie on the heap, since even the smaller would overflow a fibre's
// stack. Making one throws std::bad_alloc.
class Lz4Packer {
 public:
  explicit Lz4Packer(Effort effort);

  // Takes up to kLargestLz4Input bytes. Returns the block's size, or zero as soon as it outgrows
  // `out`.
  size_t Pack(std::string_view bytes, std::span<char> out);

 private:
  const Effort effort_;
  const std::unique_ptr<char[]> tables_;
};

// Whether an LZ4 block of `packed` bytes can hold `size`, which is known before allocating for it.
bool Lz4CanHold(uint64_t packed, uint64_t size);

// Returns false unless `packed` is a well-formed LZ4 block that fills `out` exactly.
bool UnpackLz4(std::string_view packed, std::span<char> out);

}  // namespace pannier

#endif  // PANNIER_BASE_LZ4_H_
