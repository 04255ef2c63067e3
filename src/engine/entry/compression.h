#ifndef PANNIER_ENGINE_ENTRY_COMPRESSION_H_
#define PANNIER_ENGINE_ENTRY_COMPRESSION_H_

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

namespace pannier {

enum class Effort {
  kFast,
  kHigh,  // Many times slower, for a value that will be kept for long. Reading it is no slower.
};

// Whether values of a media type such as "text/html; charset=utf-8" compress, where that is known.
std::optional<bool> Compresses(std::string_view content_type);

// A value as one LZ4 block.
class Compressed {
 public:
  // Is empty where the gain would be small, or there is no memory to work in. Unless the value is
  // `known_to_compress`, samples of it are tried first.
  static Compressed From(std::string_view value, Effort effort, bool known_to_compress) noexcept;

  explicit operator bool() const { return size_ != 0; }
  std::string_view bytes() const { return {buffer_.get(), size_}; }

 private:
  std::unique_ptr<char[]> buffer_;
  size_t size_ = 0;
};

// Returns false unless `block` is well formed and fills `original` exactly.
bool Decompress(std::string_view block, std::span<char> original);

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENTRY_COMPRESSION_H_
