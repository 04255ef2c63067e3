#include "policy/adaptive/ghost_table.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace pannier::adaptive {
namespace {

// The table grows up to the first of these and shrinks from the second. Resizing blurs a page, so
// they stand apart.
constexpr size_t kGhostsPerEntry = 3;
constexpr size_t kMaxGhostsPerEntry = 4;

// Ghosts of very small entries would take more room than they earn.
constexpr uint64_t kTablesInBudget = 48;

// A page is about 1/512 of the shard's budget, from 128 bytes to 2 KiB: a small step, and few
// enough pages that their directory stays in the processor's cache.
constexpr int kBudgetBitsPerBucket = 14;
constexpr int kMinPageBits = 2;
constexpr int kMaxPageBits = 6;

// Steep, so that the directories that were outgrown add little.
constexpr size_t kDirectoryGrowth = 4;

template <typename Directory>
size_t BytesOf(size_t size) {
  return size == 0 ? 0 : Allocated(sizeof(Directory)) + Allocated(size * sizeof(void*));
}

}  // namespace

GhostTable::GhostTable(uint64_t capacity)
    : page_bits_(std::clamp(static_cast<int>(std::bit_width(capacity >> kBudgetBitsPerBucket)) - 1,
                            kMinPageBits, kMaxPageBits)) {
  Resize(capacity);
}

GhostTable::~GhostTable() {
  while (pages() != 0) FreeLastPage();
}

void GhostTable::Resize(uint64_t capacity) {
  most_pages_ = std::max<size_t>(capacity / kTablesInBudget / (page_buckets() * sizeof(Bucket)), 1);
  SetPages(pages());
  Shrink(SIZE_MAX);
}

void GhostTable::Grow(const TableMemory& memory) {
  memory_ = &memory;
  const auto free = [&](void* unused) { memory.Free(unused, page_buckets() * sizeof(Bucket)); };
  std::unique_ptr<void, decltype(free)> room(memory.Allocate(page_buckets() * sizeof(Bucket)),
                                             free);
  if (NextDirectorySize() != 0) GrowDirectory();

  auto* const page = static_cast<Bucket*>(room.release());
  const size_t index = pages();
  if (index == 0) {
    std::uninitialized_value_construct_n(page, page_buckets());
  } else {
    // A ghost has too few bits to tell which half of a split page is its own, so both get a copy.
    std::uninitialized_copy_n(directories_->pages[index - std::bit_floor(index)].load(),
                              page_buckets(), page);
  }
  directories_->pages[index].store(page);
  held_ += PageBytes();
  SetPages(index + 1);
}

void GhostTable::GrowDirectory() {
  const size_t size = NextDirectorySize();
  auto larger = std::make_unique<Directory>();
  larger->pages = std::vector<Relaxed<Bucket*>>(size);
  for (size_t i = 0; i < pages(); ++i) larger->pages[i].store(directories_->pages[i].load());
  larger->outgrown = std::move(directories_);
  directories_ = std::move(larger);
  directory_.store(directories_->pages.data(), std::memory_order_release);
  held_ += BytesOf<Directory>(size);
}

void GhostTable::Shrink(size_t entries) {
  while (TooLargeFor(entries) || pages() > most_pages_) FreeLastPage();
}

void GhostTable::FreeLastPage() {
  SetPages(pages() - 1);
  memory_->Free(directories_->pages[pages()].load(), page_buckets() * sizeof(Bucket));
  held_ -= PageBytes();
}

GhostTable::Sample GhostTable::SampleNear(uint64_t hash) {
  const uint64_t stirred = Stir(hash);
  // A page that is not yet split draws twice as many hashes as one that is.
  const size_t half = std::bit_floor(pages());
  const size_t page = PageOf(stirred, pages());
  const bool unsplit = page < half && page + half >= pages();
  return {*BucketOf(stirred, pages()),
          static_cast<float>((unsplit ? half : 2 * half) * page_buckets())};
}

size_t GhostTable::PageBytes() const { return Allocated(page_buckets() * sizeof(Bucket)); }

// Zero unless the next page needs a new directory.
size_t GhostTable::NextDirectorySize() const {
  const bool has_room = directories_ != nullptr && pages() < directories_->pages.size();
  return has_room ? 0 : std::max<size_t>(kDirectoryGrowth * pages(), kDirectoryGrowth);
}

size_t GhostTable::GrowthBytes() const {
  return PageBytes() + BytesOf<Directory>(NextDirectorySize());
}

// The first page is always wanted, and each later one once all of it is needed.
void GhostTable::SetPages(size_t pages) {
  const size_t page_ghosts = page_buckets() * kWays;
  pages_.store(pages, std::memory_order_release);
  entries_to_grow_ = pages == 0 ? 0 : (pages + 1) * page_ghosts / kGhostsPerEntry + 1;
  if (pages >= most_pages_) entries_to_grow_ = SIZE_MAX;
  entries_to_stay_ = pages <= 1 ? 0 : (pages - 1) * page_ghosts / kMaxGhostsPerEntry;
}

}  // namespace pannier::adaptive
