#ifndef PANNIER_ENGINE_OPS_KEY_SORTER_H_
#define PANNIER_ENGINE_OPS_KEY_SORTER_H_

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/file.h"
#include "engine/alloc/page_resource.h"

namespace pannier {

// An external merge sort of keys, each with its `Figures`, in a small part of a cache's budget.
// They go by figures.order(), and then by their bytes. What outgrows its memory goes to a temporary
// file. It throws std::bad_alloc and std::system_error.
template <typename Figures>
class KeySorter {
 public:
  // The file would lie in the same folder as `path`.
  KeySorter(std::string path, uint64_t budget)
      : path_(std::move(path)),
        buffer_(std::in_place, std::clamp(budget / kBuffersInBudget, kLeastBuffer, kMostBuffer)) {}

  // `key` has up to kMaxKeySize bytes.
  void Add(const Figures& figures, std::string_view key) {
    const size_t size = Item::SizeFor(key.size());
    if (used_ + size + (count_ + 1) * sizeof(Offset) > buffer_->bytes().size()) WriteRun();
    Item* const item = new (&buffer_->bytes()[used_]) Item{figures, key.size()};
    key.copy(reinterpret_cast<char*>(item + 1), key.size());
    ++count_;
    offsets().front() = static_cast<Offset>(std::exchange(used_, used_ + size));
    largest_ = std::max(largest_, size);
  }

  // Calls visit(figures, key) for each in order. It is the last call.
  template <typename Visit>
  void ForEach(Visit visit) {
    if (runs_.empty()) {
      for (const Offset offset : Sort()) visit(ItemAt(offset).figures, ItemAt(offset).key());
      return;
    }
    WriteRun();
    const size_t window = RoundUp(std::max(buffer_->bytes().size() / runs_.size(), largest_), 8);
    const std::span<char> windows = buffer_.emplace(window * runs_.size()).bytes();
    for (size_t i = 0; i < runs_.size(); ++i) {
      runs_[i].window = windows.subspan(i * window, window);
      Refill(runs_[i]);
    }
    const auto later = [](const Run& a, const Run& b) { return b.front() < a.front(); };
    std::ranges::make_heap(runs_, later);
    while (!runs_.empty()) {
      std::ranges::pop_heap(runs_, later);
      visit(runs_.back().front().figures, runs_.back().front().key());
      if (PopFront(runs_.back())) {
        std::ranges::push_heap(runs_, later);
      } else {
        runs_.pop_back();
      }
    }
  }

 private:
  static constexpr uint64_t kBuffersInBudget = 40;
  static constexpr uint64_t kLeastBuffer = 128 << 10;
  static constexpr uint64_t kMostBuffer = 1 << 30;
  static constexpr size_t kBytesInWrite = 32 << 10;

  using Offset = uint32_t;

  // Followed by its key.
  struct Item {
    static size_t SizeFor(size_t key_bytes) { return sizeof(Item) + RoundUp(key_bytes, 8); }

    size_t size() const { return SizeFor(key_size); }
    std::string_view key() const { return {reinterpret_cast<const char*>(this + 1), key_size}; }
    bool operator<(const Item& other) const {
      const auto order = figures.order() <=> other.figures.order();
      return order != 0 ? order < 0 : key() < other.key();
    }

    Figures figures;
    size_t key_size = 0;
  };

  // A sorted part of the file, and what is in memory of that.
  struct Run {
    const Item& front() const { return *reinterpret_cast<const Item*>(unread.data()); }

    uint64_t next = 0;  // Where `unread` begins in the file.
    uint64_t end = 0;
    std::span<char> window = {};
    std::span<char> unread = {};
  };

  // Items fill the buffer from the front, and their offsets from the back.
  const Item& ItemAt(Offset offset) const {
    return *reinterpret_cast<const Item*>(&buffer_->bytes()[offset]);
  }
  std::span<Offset> offsets() const {
    return {reinterpret_cast<Offset*>(buffer_->bytes().last(count_ * sizeof(Offset)).data()),
            count_};
  }
  std::span<const Offset> Sort() {
    std::ranges::sort(offsets(), [&](Offset a, Offset b) { return ItemAt(a) < ItemAt(b); });
    return offsets();
  }

  void WriteRun() {
    if (!file_) file_.emplace(path_);
    std::string bytes;
    for (const Offset offset : Sort()) {
      bytes.append(&buffer_->bytes()[offset], ItemAt(offset).size());
      if (bytes.size() < kBytesInWrite) continue;
      file_->file().Write(bytes);
      bytes.clear();
    }
    file_->file().Write(bytes);
    const uint64_t start = runs_.empty() ? 0 : runs_.back().end;
    runs_.push_back({start, start + used_});
    used_ = count_ = 0;
  }

  // Returns whether the run has more.
  bool PopFront(Run& run) {
    run.next += run.front().size();
    run.unread = run.unread.subspan(run.front().size());
    if (run.next == run.end) return false;
    if (run.unread.size() < sizeof(Item) || run.unread.size() < run.front().size()) Refill(run);
    return true;
  }

  void Refill(Run& run) {
    run.unread = run.window.first(std::min<uint64_t>(run.window.size(), run.end - run.next));
    if (file_->file().ReadAt(run.next, run.unread) == run.unread.size()) return;
    errno = EIO;
    ThrowFileError(path_, "read");
  }

  const std::string path_;
  std::optional<PageBuffer> buffer_;
  size_t used_ = 0;
  size_t count_ = 0;
  size_t largest_ = 0;              // Of the items.
  std::optional<StagedFile> file_;  // It is never committed.
  std::vector<Run> runs_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_OPS_KEY_SORTER_H_
