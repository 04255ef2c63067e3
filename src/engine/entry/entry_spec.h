#ifndef PANNIER_ENGINE_ENTRY_ENTRY_SPEC_H_
#define PANNIER_ENGINE_ENTRY_ENTRY_SPEC_H_

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "base/clock.h"
#include "engine/support/hashed_key.h"
#include "pannier/put.h"

namespace pannier {

// All that an entry is made from.
struct EntrySpec {
  uint64_t stored_size() const { return compressed ? bytes.size() : size; }

  HashedKey key;
  // Of the value as it was put, or an object's declared size.
  uint64_t size = 0;
  // The value as it is to be stored. It is empty for an object or a reservation.
  std::string_view bytes = {};
  bool compressed = false;
  bool versioned = false;
  const Object* object = nullptr;
  double cost = 1;
  Nanos lifetime = kNever;
  // How long it may go without its first hit, if less than the `idle` setting.
  Nanos idle = kNever;
  // Those two count from when it is stored, or from this time if that is earlier.
  Nanos since = kNever;
  std::span<const std::string> tags = {};
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENTRY_ENTRY_SPEC_H_
