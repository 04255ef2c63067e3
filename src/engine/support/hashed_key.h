#ifndef PANNIER_ENGINE_SUPPORT_HASHED_KEY_H_
#define PANNIER_ENGINE_SUPPORT_HASHED_KEY_H_

#include <cstdint>
#include <string_view>

namespace pannier {

struct HashedKey {
  bool operator==(const HashedKey&) const = default;

  std::string_view bytes;
  uint64_t hash = 0;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_SUPPORT_HASHED_KEY_H_
