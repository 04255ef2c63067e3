// What each part of a key's hash is for, from the top:
//
//   | tag: 16 | unused: 14 | directory: 16 | shard: 10 | mark: 8 |
//
// The shard bits choose a shard and the directory bits a segment of its index. The tag chooses a
// bucket there, and is stored beside the entry's address. The mark is stored in the bucket's
// summary word. Between them they spare a lookup nearly every visit to a wrong entry.
#ifndef PANNIER_ENGINE_SUPPORT_HASH_BITS_H_
#define PANNIER_ENGINE_SUPPORT_HASH_BITS_H_

#include <cstdint>

namespace pannier {

inline constexpr int kShardShift = 8;
inline constexpr int kDirectoryShift = 18;
inline constexpr int kTagShift = 48;

inline constexpr uint64_t kMarkBits = (uint64_t{1} << kShardShift) - 1;
inline constexpr uint64_t kTagBits = ~uint64_t{0} << kTagShift;

// Memory that the cache allocates has this many zeros at the top of its address, which leaves room
// for a tag in the same word.
inline constexpr int kSpareAddressBits = 64 - kTagShift;

template <typename T>
T* AddressIn(uint64_t word, uint64_t bits = ~uint64_t{0}) {
  return reinterpret_cast<T*>(word & bits);  // NOLINT(performance-no-int-to-ptr)
}

inline uint64_t WordOf(const void* address) { return reinterpret_cast<uintptr_t>(address); }

// The hashes that agree with `hash` in the bits of `mask`.
struct HashScope {
  bool Covers(uint64_t other) const { return ((other ^ hash) & mask) == 0; }

  uint64_t hash = 0;
  uint64_t mask = 0;
};

// The hash that a policy is given. All keys of a shard agree in their shard bits, so those are
// stirred into the rest. Doing it twice undoes it.
constexpr uint64_t HashForPolicy(uint64_t hash) { return hash ^ (hash >> 32); }

}  // namespace pannier

#endif  // PANNIER_ENGINE_SUPPORT_HASH_BITS_H_
