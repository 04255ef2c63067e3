#ifndef PANNIER_REPLAY_KEY_VECTOR_H_
#define PANNIER_REPLAY_KEY_VECTOR_H_

#include <sys/mman.h>

#include <cstddef>
#include <cstdint>
#include <vector>

namespace pannier {

// A vector that will be read at random, as by key. It asks for huge pages, without which finding
// the page takes about as long as the read.
template <typename T>
std::vector<T> KeyVector(size_t size) {
  constexpr size_t kHugePage = 2 << 20;
  std::vector<T> items;
  items.reserve(size);
  auto* const start = reinterpret_cast<char*>(items.data());
  const size_t before_page = -reinterpret_cast<uintptr_t>(start) % kHugePage;
  if (const size_t bytes = size * sizeof(T); bytes >= before_page + kHugePage) {
    (void)madvise(start + before_page, (bytes - before_page) / kHugePage * kHugePage,
                  MADV_HUGEPAGE);
  }
  items.resize(size);
  return items;
}

}  // namespace pannier

#endif  // PANNIER_REPLAY_KEY_VECTOR_H_
