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
constexpr uint64_t kTablesInBudget = 20;

// A page is about 1/512 of the shard's budget, from 128 bytes to 4 KiB: a small step, and few
// enough pages that their directory stays in the processor's cache.
constexpr int kBudgetBitsPerBucket = 14;
constexpr int kMinPageBits = 2;
constexpr int kMaxPageBits = 7;

// Steep, so that the directories that were outgrown add little.
constexpr size_t kDirectoryGrowth = 4;

// A ghost's fields, from the low bits up: pattern, size class, tick of last use, fingerprint.
constexpr int kSizeShift = ReusePattern::kBits;
constexpr int kTickShift = kSizeShift + kSizeClassBits;
constexpr int kTickBits = 11;
constexpr int kPrintShift = kTickShift + kTickBits;
constexpr uint32_t kTickMask = (1U << kTickBits) - 1;
static_assert(kMaxAge < kTickMask, "a ghost must be seen to be too old before its tick wraps");

// The host picks shards and index slots by the hash as it is, so all its bits are stirred first.
uint64_t Stir(uint64_t hash) {
  constexpr uint64_t kOdd = 0x9e3779b97f4a7c15;
  return std::rotl(hash * kOdd, 32) ^ hash;
}

uint32_t Fingerprint(uint64_t stirred) {
  return std::max(static_cast<uint32_t>(stirred >> (32 + kPrintShift)), 1U);
}

uint32_t AgeOf(uint32_t slot, uint32_t tick) { return (tick - (slot >> kTickShift)) & kTickMask; }

KeyFeatures Unpack(uint32_t slot, uint32_t tick) {
  return {{slot % ReusePattern::kCount}, (slot >> kSizeShift) % kSizeClasses, AgeOf(slot, tick)};
}

// A bit for each slot that passes `test`. It has no branch, so the compiler can use vectors.
template <typename Test>
uint32_t WaysWhere(const std::array<uint32_t, GhostTable::kWays>& bucket, Test test) {
  static constexpr std::array<uint32_t, GhostTable::kWays> kBit = {1, 2, 4, 8, 16, 32, 64, 128};
  uint32_t ways = 0;
#pragma GCC unroll 1
  for (size_t way = 0; way < kBit.size(); ++way) {
    ways |= kBit[way] & -static_cast<uint32_t>(test(bucket[way]));
  }
  return ways;
}

}  // namespace

GhostTable::GhostTable(uint64_t capacity)
    : page_bits_(std::clamp(static_cast<int>(std::bit_width(capacity >> kBudgetBitsPerBucket)) - 1,
                            kMinPageBits, kMaxPageBits)) {
  Resize(capacity);
}

void GhostTable::Resize(uint64_t capacity) {
  most_pages_ = std::max<size_t>(capacity / kTablesInBudget / (page_buckets() * sizeof(Bucket)), 1);
}

GhostTable::~GhostTable() {
  for (size_t page = 0; page < pages(); ++page) delete[] directories_->pages[page].load();
}

size_t GhostTable::DirectoryBytes(size_t size) {
  return size == 0 ? 0 : Allocated(sizeof(Directory)) + Allocated(size * sizeof(Bucket*));
}

// The size of the next directory, if the next page needs one.
size_t GhostTable::DirectoryGrowth() const {
  const bool has_room = directories_ != nullptr && pages() < directories_->pages.size();
  return has_room ? 0 : std::max<size_t>(kDirectoryGrowth * pages(), kDirectoryGrowth);
}

Footprint GhostTable::footprint(size_t entries) const {
  const size_t page_bytes = Allocated(page_buckets() * sizeof(Bucket));
  Footprint footprint = {.held = (pages() * page_bytes) + directory_bytes_};
  // The first page comes with the first entry, and each later one when all of it is needed.
  const size_t slots = pages() == 0 ? 1 : (pages() + 1) * page_slots();
  if (slots <= entries * kGhostsPerEntry && pages() < most_pages_) {
    footprint.wanted = page_bytes + DirectoryBytes(DirectoryGrowth());
  }
  return footprint;
}

void GhostTable::Grow() {
  auto page = std::make_unique<Bucket[]>(page_buckets());
  const size_t index = pages();
  if (const size_t size = DirectoryGrowth()) {
    auto larger = std::make_unique<Directory>();
    larger->pages = std::vector<Relaxed<Bucket*>>(size);
    for (size_t i = 0; i < index; ++i) larger->pages[i].store(directories_->pages[i].load());
    larger->outgrown = std::move(directories_);
    directories_ = std::move(larger);
    directory_.store(directories_->pages.data(), std::memory_order_release);
    directory_bytes_ += DirectoryBytes(size);
  }
  // A ghost has too few bits to tell which half of a split page is its own, so both get a copy.
  if (index != 0) {
    std::copy_n(directories_->pages[index - std::bit_floor(index)].load(), page_buckets(),
                page.get());
  }
  directories_->pages[index].store(page.release());
  pages_.store(index + 1, std::memory_order_release);
}

void GhostTable::Shrink(size_t entries) {
  if (pages() <= 1) return;
  if (pages() <= most_pages_ && (pages() - 1) * page_slots() <= entries * kMaxGhostsPerEntry)
    return;
  pages_.store(pages() - 1, std::memory_order_release);
  delete[] directories_->pages[pages()].load();
}

size_t GhostTable::PageOf(uint64_t stirred, size_t pages) const {
  const size_t span = std::bit_ceil(pages);
  const size_t page = (stirred >> page_bits_) & (span - 1);
  return page < pages ? page : page - (span / 2);
}

GhostTable::Bucket* GhostTable::BucketOf(uint64_t stirred, size_t pages) const {
  Bucket* const page = directory_.load(std::memory_order_acquire)[PageOf(stirred, pages)].load();
  return page + (stirred & (page_buckets() - 1));
}

// The page may have been freed by now, which does a prefetch no harm.
void GhostTable::Prefetch(uint64_t hash) const {
  if (const size_t count = pages()) PrefetchToWrite(BucketOf(Stir(hash), count));
}

void GhostTable::Add(uint64_t hash, KeyFeatures ghost, uint32_t tick) {
  if (pages() == 0 || ghost.age >= kMaxAge) return;
  const uint64_t stirred = Stir(hash);
  PrefetchToWrite(&BucketOf(stirred));
  PlacePending(tick);
  pending_ = {stirred, Fingerprint(stirred) << kPrintShift |
                           ((tick - ghost.age) & kTickMask) << kTickShift |
                           ghost.size_class << kSizeShift | ghost.pattern.bits};
}

void GhostTable::PlacePending(uint32_t tick) {
  if (pending_.slot == 0) return;
  Bucket& bucket = BucketOf(pending_.stirred);
  const uint32_t free = WaysWhere(bucket, [tick](uint32_t slot) {
    return (slot == 0 ? kMaxAge : AgeOf(slot, tick)) >= kMaxAge;
  });
  const size_t way = free != 0 ? static_cast<size_t>(std::countr_zero(free)) : random_.Below(kWays);
  bucket[way] = std::exchange(pending_.slot, 0);
}

uint32_t* GhostTable::SlotOf(uint64_t hash, uint32_t tick) {
  if (pages() == 0) return nullptr;
  const uint64_t stirred = Stir(hash);
  if (stirred == pending_.stirred) PlacePending(tick);
  Bucket& bucket = BucketOf(stirred);
  const uint32_t print = Fingerprint(stirred);
  const uint32_t found =
      WaysWhere(bucket, [print](uint32_t slot) { return slot >> kPrintShift == print; });
  return found != 0 ? &bucket[static_cast<size_t>(std::countr_zero(found))] : nullptr;
}

std::optional<KeyFeatures> GhostTable::Find(uint64_t hash, uint32_t tick) {
  const uint32_t* const slot = SlotOf(hash, tick);
  return slot != nullptr ? std::optional(Unpack(*slot, tick)) : std::nullopt;
}

std::optional<KeyFeatures> GhostTable::Take(uint64_t hash, uint32_t tick) {
  uint32_t* const slot = SlotOf(hash, tick);
  return slot != nullptr ? std::optional(Unpack(std::exchange(*slot, 0), tick)) : std::nullopt;
}

GhostTable::Sample GhostTable::SampleNear(uint64_t hash, uint32_t tick) {
  Sample sample;
  if (pages() == 0) return sample;
  const uint64_t stirred = Stir(hash);
  for (uint32_t& slot : BucketOf(stirred)) {
    if (AgeOf(slot, tick) >= kMaxAge) slot = 0;
    if (slot != 0) sample.ghosts[sample.count++] = Unpack(slot, tick);
  }
  // A page that is not yet split draws twice as many hashes as one that is.
  const size_t span = std::bit_ceil(pages());
  const size_t page = PageOf(stirred, pages());
  const bool unsplit = page < span / 2 && page + (span / 2) >= pages();
  sample.weight = static_cast<float>((unsplit ? span / 2 : span) * page_buckets());
  return sample;
}

}  // namespace pannier::adaptive
