#ifndef PANNIER_ENGINE_ENTRY_COMPRESSION_H_
#define PANNIER_ENGINE_ENTRY_COMPRESSION_H_

#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>

#include "base/lz4.h"

namespace pannier {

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

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENTRY_COMPRESSION_H_
