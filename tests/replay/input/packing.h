// Text as compressed and wide files hold it.
#ifndef PANNIER_TESTS_REPLAY_INPUT_PACKING_H_
#define PANNIER_TESTS_REPLAY_INPUT_PACKING_H_

#include <zlib.h>
#include <zstd.h>

#include <string>

namespace pannier {

inline std::string Zstd(const std::string& text) {
  std::string packed(ZSTD_compressBound(text.size()), '\0');
  packed.resize(ZSTD_compress(packed.data(), packed.size(), text.data(), text.size(), 1));
  return packed;
}

inline std::string Gzip(std::string text) {
  z_stream stream = {};
  deflateInit2(&stream, 1, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY);
  std::string packed(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = static_cast<uInt>(text.size());
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = static_cast<uInt>(packed.size());
  deflate(&stream, Z_FINISH);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

// Of Latin-1 text, with each character at `place` in a unit of `width` bytes.
inline std::string Widened(const std::string& text, size_t width, size_t place) {
  std::string wide(text.size() * width, '\0');
  for (size_t i = 0; i < text.size(); ++i) wide[i * width + place] = text[i];
  return wide;
}

}  // namespace pannier

#endif  // PANNIER_TESTS_REPLAY_INPUT_PACKING_H_
