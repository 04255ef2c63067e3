#ifndef PANNIER_ENGINE_ENTRY_KEY_HASHER_H_
#define PANNIER_ENGINE_ENTRY_KEY_HASHER_H_

#include <cstdint>
#include <string_view>

#include "base/hash.h"
#include "engine/entry/entry.h"
#include "engine/support/hashed_key.h"

namespace pannier {

// Hashes one cache's keys. An entry does not store its hash: hashing the key again when the entry
// leaves or its segment splits is cheaper than eight more bytes.
class KeyHasher {
 public:
  // Only the bits of `mask` survive in a hash. Tests clear some to force collisions.
  KeyHasher(uint64_t seed, uint64_t mask, const EntryLayout& layout)
      : mask_(mask), layout_(layout), hasher_(seed) {}

  HashedKey operator()(std::string_view key) const { return {key, hasher_(key) & mask_}; }
  uint64_t HashOf(Entry& entry) const { return (*this)(layout_.Key(entry)).hash; }

 private:
  const uint64_t mask_;
  const EntryLayout& layout_;
  const Hasher hasher_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ENTRY_KEY_HASHER_H_
