#ifndef PANNIER_POLICY_PARTS_PAGED_ARRAY_H_
#define PANNIER_POLICY_PARTS_PAGED_ARRAY_H_

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <new>
#include <utility>
#include <vector>

#include "policy/policy.h"

namespace pannier {

// An array that grows and shrinks a small page at a time, as a policy's memory must. Only Repack
// moves its elements. The usual page is small enough for a tiny cache or one of many shards, and
// large enough that the directory is about a hundredth of the whole.
template <typename T, size_t kPageBytes = 1024>
class PagedArray {
 public:
  PagedArray() = default;
  PagedArray(const PagedArray&) = delete;
  PagedArray& operator=(const PagedArray&) = delete;
  ~PagedArray() {
    while (!pages_.empty()) PopPage();
  }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T& operator[](size_t at) const { return (*pages_[at / kPageSize])[at % kPageSize]; }

  // Wants memory unless there is room for `more` elements.
  Footprint footprint(size_t more = 1) const {
    const size_t held = pages_.size() * Allocated(sizeof(Page)) + DirectoryBytes(pages_.capacity());
    if (size_ + more <= pages_.size() * kPageSize) return {held, 0};
    const bool full = pages_.size() == pages_.capacity();
    return {held, Allocated(sizeof(Page)) + (full ? DirectoryBytes(NextCapacity()) : 0)};
  }

  void Grow(const TableMemory& memory) {
    memory_ = &memory;
    Page* const page = memory.New<Page>();
    try {
      if (pages_.size() == pages_.capacity()) pages_.reserve(NextCapacity());
    } catch (const std::bad_alloc&) {
      memory.Delete(page);
      throw;
    }
    pages_.push_back(page);
  }

  // Calls move(from, to) for each element, which copies it.
  template <typename Move>
  void Repack(Move move) {
    for (size_t page = 0; page < pages_.size(); ++page) {
      Page* const copy = memory_->New<Page>();
      for (size_t at = 0; at < kPageSize && page * kPageSize + at < size_; ++at) {
        move((*pages_[page])[at], (*copy)[at]);
      }
      memory_->Delete(std::exchange(pages_[page], copy));
    }
  }
  void Repack() {
    Repack([](const T& from, T& to) { to = from; });
  }

  void PushBack(const T& element) { (*this)[size_++] = element; }

  // Up to a page and a half stay spare, so that a size at the edge of one does not allocate each
  // time.
  void PopBack() {
    if (--size_ + kPageSize + kPageSize / 2 < pages_.size() * kPageSize) PopPage();
  }

 private:
  static constexpr size_t kPageSize = std::bit_floor(kPageBytes / sizeof(T));
  using Page = std::array<T, kPageSize>;

  static size_t DirectoryBytes(size_t pages) { return Allocated(pages * sizeof(void*)); }
  size_t NextCapacity() const { return std::max<size_t>(4, 2 * pages_.capacity()); }
  void PopPage() {
    memory_->Delete(pages_.back());
    pages_.pop_back();
  }

  const TableMemory* memory_ = nullptr;
  std::vector<Page*> pages_;
  size_t size_ = 0;
};

}  // namespace pannier

#endif  // PANNIER_POLICY_PARTS_PAGED_ARRAY_H_
