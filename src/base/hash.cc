#include "base/hash.h"

#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace pannier {

Hasher::Hasher(uint64_t seed) {
  if (seed != 0) {
    XXH3_generateSecret(secret_.data(), secret_.size(), &seed, sizeof seed);
  } else if (getentropy(secret_.data(), secret_.size()) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot draw a hash secret");
  }
}

uint64_t Hasher::HashOutOfLine(std::string_view bytes) const { return Hash(bytes); }

}  // namespace pannier
