#ifndef PANNIER_BENCH_BLOB_H_
#define PANNIER_BENCH_BLOB_H_

#include <cstdint>
#include <cstring>
#include <new>
#include <string_view>

// RocksDB's and LevelDB's caches store a pointer. The cheapest value to give them is a blob: one
// allocation that holds a size and then the bytes.

namespace pannier::bench {

inline void* NewBlob(std::string_view value) {
  const auto size = static_cast<uint32_t>(value.size());
  auto* blob = static_cast<char*>(::operator new(sizeof size + size));
  std::memcpy(blob, &size, sizeof size);
  std::memcpy(blob + sizeof size, value.data(), size);
  return blob;
}

inline std::string_view ViewBlob(const void* blob) {
  uint32_t size = 0;
  std::memcpy(&size, blob, sizeof size);
  return {static_cast<const char*>(blob) + sizeof size, size};
}

template <typename Slice>
void DeleteBlob(const Slice& /*key*/, void* blob) {
  ::operator delete(blob);
}

}  // namespace pannier::bench

#endif  // PANNIER_BENCH_BLOB_H_
