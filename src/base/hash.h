#ifndef PANNIER_BASE_HASH_H_
#define PANNIER_BASE_HASH_H_

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <array>
#include <cstdint>
#include <string_view>

namespace pannier {

// XXH3 under a secret, so that whoever chooses the keys cannot choose their hashes.
class Hasher {
 public:
  // A seed of zero draws the secret from the system; any other derives it from the seed.
  explicit Hasher(uint64_t seed);

  // Up to this size XXH3 has no loop, and a call with its saved registers would cost as much again.
  static constexpr size_t kLongestInline = 128;

  [[gnu::flatten]] uint64_t operator()(std::string_view bytes) const {
    if (bytes.size() <= kLongestInline) [[likely]] {
      return Hash(bytes);
    }
    return HashOutOfLine(bytes);
  }

 private:
  uint64_t Hash(std::string_view bytes) const {
    return XXH3_64bits_withSecret(bytes.data(), bytes.size(), secret_.data(), secret_.size());
  }
  uint64_t HashOutOfLine(std::string_view bytes) const;

  std::array<unsigned char, XXH3_SECRET_DEFAULT_SIZE> secret_{};
};

}  // namespace pannier

#endif  // PANNIER_BASE_HASH_H_
