#ifndef PANNIER_ENGINE_DRAFT_H_
#define PANNIER_ENGINE_DRAFT_H_

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "base/clock.h"
#include "engine/hashed_key.h"
#include "pannier/put.h"

namespace pannier {

// All that an entry is made from.
struct Draft {
  HashedKey key;
  // Of the value as it was put, or an object's declared size.
  uint64_t size = 0;
  // The value as it is to be stored. It is empty for an object or a reservation.
  std::string_view bytes = {};
  bool compressed = false;
  const Object* object = nullptr;
  double cost = 1;
  Nanos lifetime = kNever;  // From when it is stored.
  Nanos idle =
      kNever;  // How long it may go without its first hit, if less than the `idle` setting.
  std::span<const std::string> tags = {};
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_DRAFT_H_
