#ifndef PANNIER_ENGINE_ALLOC_EXTENT_H_
#define PANNIER_ENGINE_ALLOC_EXTENT_H_

#include <cstddef>
#include <cstdint>

namespace pannier {

// A request for memory.
struct Extent {
  enum Kind : uint8_t {
    kFixed,        // Aligned to eight bytes.
    kLineAligned,  // Aligned to a cache line.
    kMovable,      // An entry: as kFixed, but the cache will copy it elsewhere if asked.
  };

  size_t size = 0;
  Kind kind = kFixed;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_EXTENT_H_
