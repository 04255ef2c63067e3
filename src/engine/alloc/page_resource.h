#ifndef PANNIER_ENGINE_ALLOC_PAGE_RESOURCE_H_
#define PANNIER_ENGINE_ALLOC_PAGE_RESOURCE_H_

#include <cstddef>
#include <memory_resource>
#include <span>

#include "engine/alloc/pages.h"

// Large working memory, straight from the system. Unlike malloc's, it is sure to go back.

namespace pannier {

// For containers. Its alignment is a page's.
class PageResource final : public std::pmr::memory_resource {
  void* do_allocate(size_t size, size_t /*alignment*/) override {
    return MapPages(RoundUp(size, PageSize()));
  }
  void do_deallocate(void* memory, size_t size, size_t /*alignment*/) override {
    DiscardPages(static_cast<char*>(memory), RoundUp(size, PageSize()));
  }
  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }
};

// At least `size` bytes, which take memory only as they are written. Throws std::bad_alloc.
class PageBuffer {
 public:
  explicit PageBuffer(size_t size)
      : bytes_(MapPages(RoundUp(size, PageSize())), RoundUp(size, PageSize())) {}
  PageBuffer(const PageBuffer&) = delete;
  PageBuffer& operator=(const PageBuffer&) = delete;
  ~PageBuffer() { DiscardPages(bytes_.data(), bytes_.size()); }

  std::span<char> bytes() const { return bytes_; }

 private:
  const std::span<char> bytes_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_ALLOC_PAGE_RESOURCE_H_
