#ifndef PANNIER_ENGINE_ALLOC_EXTENT_H_
#define PANNIER_ENGINE_ALLOC_EXTENT_H_

#include <cstddef>
#include <cstdint>

namespace pannier {

// A request for memory.
struct Extent {
  enum Kind : uint8_t {
    kFixed = 0,        // Aligned to eight bytes.
    kLineAligned = 1,  // Aligned to a cache line.
    kMovable = 2,      // An entry: as kFixed, but the cache will copy it elsewhere if asked.
    kMovableLines = kLineAligned | kMovable,  // A segment of the index.
  };

  bool line_aligned() const { return (kind & kLineAligned) != 0; }
  bool movable() const { return (kind & kMovable) != 0; }

  size_t size = 0;
  Kind kind = kFixed;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_EXTENT_H_
