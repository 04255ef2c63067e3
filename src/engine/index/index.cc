#include "engine/index/index.h"

#include <algorithm>
#include <array>
#include <new>

namespace pannier {
namespace {

// A segment of 8 KiB splits rather than grows. A split hashes its 711 keys again, which takes some
// microseconds; smaller segments would make the directory too large for the processor's cache.
constexpr size_t kBucketsToSplit = 127;

constexpr int kMaxDepth = kTagShift - kDirectoryShift;

// A segment is at least two thirds full after it grows. It shrinks at a quarter.
constexpr size_t kSlotsForEachEntryToShrink = 4;

// Far enough for the memory to arrive before the policy's next sample.
constexpr size_t kEntriesLead = 3;  // In buckets, as is the next.
constexpr size_t kBucketsLead = 12;

void PrefetchEntries(const Bucket& bucket) {
  for (uint64_t left = bucket.occupied(); left != 0; left &= left - 1) {
    PrefetchToRead(bucket.entry(Bucket::First(left)));
  }
}

}  // namespace

void Index::Remove(uint64_t hash, Place place, Account& account) {
  const Route route = RouteFor(hash);
  Segment& segment = route.segment();
  segment.Remove(hash, place);
  --size_;
  if (segment.size() == 0) {
    SetRoutes(hash, Route(Segment::Empty(), route.depth()));
    RetireSegment(hash, route, account);
    if (size_ == 0 && CurrentDirectory().depth() > 0) {
      only_route_.store(Route(Segment::Empty(), 0).word(), std::memory_order_release);
      SetDirectory(hash, Directory(&only_route_, 0), account);
    }
  } else if (segment.size() * kSlotsForEachEntryToShrink < segment.buckets() * Bucket::kSlots &&
             segment.buckets() > 1) {
    try {
      Resize(hash, Segment::BucketsFor(segment.size() * 3 / 2), account);
    } catch (const std::bad_alloc&) {
      // The segment works as it is, and the next removal tries again.
    }
  }
}

bool Index::Grow(uint64_t hash, const KeyHasher& hasher, Account& account) {
  const Route route = RouteFor(hash);
  Segment& segment = route.segment();
  if (segment.buckets() == kBucketsToSplit && route.depth() < kMaxDepth) {
    segment.ForEach([](Entry& entry, uint64_t /*hash*/) { PrefetchToRead(&entry); });
    std::array<bool, kBucketsToSplit * Bucket::kSlots> storage{};
    const std::span<bool> goes_high(storage.data(), segment.size());
    size_t next = 0;
    segment.ForEach([&](Entry& entry, uint64_t /*hash*/) {
      goes_high[next++] = (hasher.HashOf(entry) >> (kDirectoryShift + route.depth()) & 1) != 0;
    });
    // Only keys that collide all go one way, and no split would part them.
    if (std::ranges::count(goes_high, !goes_high.front()) != 0)
      return Split(hash, goes_high, account);
  }
  const size_t buckets = Segment::BucketsFor(segment.size() + 1);
  if (buckets > Segment::kMaxBuckets) throw std::bad_alloc();
  return Resize(hash, buckets, account);
}

bool Index::Resize(uint64_t hash, size_t buckets, Account& account) {
  const Extent extent = Segment::ExtentFor(buckets);
  if (!account.Afford(account.Charge(extent))) return false;
  const Route old = RouteFor(hash);
  Segment& fresh = Segment::Make(account.Allocate(extent), buckets);
  old.segment().ForEach([&](Entry& entry, uint64_t its_hash) { fresh.Add(its_hash, entry); });
  SetRoutes(hash, Route(fresh, old.depth()));
  RetireSegment(hash, old, account);
  return true;
}

bool Index::Split(uint64_t hash, std::span<const bool> goes_high, Account& account) {
  const Route old = RouteFor(hash);
  const int depth = old.depth() + 1;
  const auto high_size = static_cast<size_t>(std::ranges::count(goes_high, true));
  const size_t low_buckets = Segment::BucketsFor(goes_high.size() - high_size + 1);
  const size_t high_buckets = Segment::BucketsFor(high_size + 1);
  const bool deepen = depth > CurrentDirectory().depth();
  if (!account.Afford(account.Charge(Segment::ExtentFor(low_buckets)) +
                      account.Charge(Segment::ExtentFor(high_buckets)) +
                      (deepen ? account.Charge(Directory::ExtentFor(depth)) : 0))) {
    return false;
  }
  Allocation low_block(account, Segment::ExtentFor(low_buckets));
  Allocation high_block(account, Segment::ExtentFor(high_buckets));
  if (deepen) Deepen(hash, account);

  Segment& low = Segment::Make(low_block.Take(), low_buckets);
  Segment& high = Segment::Make(high_block.Take(), high_buckets);
  size_t next = 0;
  old.segment().ForEach([&](Entry& entry, uint64_t its_hash) {
    (goes_high[next++] ? high : low).Add(its_hash, entry);
  });
  const uint64_t bit = uint64_t{1} << (kDirectoryShift + old.depth());
  SetRoutes(hash & ~bit, Route(low, depth));
  SetRoutes(hash | bit, Route(high, depth));
  RetireSegment(hash, old, account);
  return true;
}

void Index::Deepen(uint64_t hash, Account& account) {
  const Directory old = CurrentDirectory();
  const int depth = old.depth() + 1;
  auto* routes = static_cast<std::atomic<uint64_t>*>(account.Allocate(Directory::ExtentFor(depth)));
  for (size_t at = 0; at < 2 * old.size(); ++at) {
    new (routes + at) std::atomic<uint64_t>(old.route(at & (old.size() - 1)).word());
  }
  SetDirectory(hash, Directory(routes, depth), account);
}

void Index::SetDirectory(uint64_t hash, Directory directory, Account& account) {
  const Directory old = CurrentDirectory();
  directory_.store(directory.word(), std::memory_order_release);
  if (old.depth() == 0) return;
  account.RetireBlock(old.routes(), Directory::ExtentFor(old.depth()), hash, 0);
}

void Index::SetRoutes(uint64_t hash, Route route) {
  const Directory directory = CurrentDirectory();
  const size_t stride = size_t{1} << route.depth();
  for (size_t at = hash >> kDirectoryShift & (stride - 1); at < directory.size(); at += stride) {
    directory.routes()[at].store(route.word(), std::memory_order_release);
    MayInterleave();
  }
}

void Index::RetireSegment(uint64_t hash, Route route, Account& account) {
  if (&route.segment() == &Segment::Empty()) return;
  account.RetireBlock(&route.segment(), Segment::ExtentFor(route.buckets()), hash, route.depth());
}

size_t Index::Sample(std::span<Record*> out) noexcept {
  const size_t wanted = std::min(out.size(), size_);
  const Directory directory = CurrentDirectory();
  for (size_t found = 0; found < wanted;) {
    if (hand_.route >= directory.size()) hand_ = {};
    const Route route = directory.route(hand_.route);
    if (hand_.bucket >= route.buckets() || !IsFirstRoute(hand_.route, route)) {
      hand_ = {.route = hand_.route + 1};
      continue;
    }
    const Bucket& bucket = route.segment().bucket(hand_.bucket);
    uint64_t left = bucket.occupied() & ~uint64_t{0} << (8 * hand_.slot);
    for (; left != 0 && found < wanted; left &= left - 1) {
      out[found] = bucket.entry(Bucket::First(left));
      PrefetchToRead(out[found++]);
    }
    if (left != 0) {
      hand_.slot = Bucket::First(left);
      break;
    }
    hand_ = {.route = hand_.route, .bucket = hand_.bucket + 1};
    if (const size_t ahead = hand_.bucket + kBucketsLead; ahead < route.buckets()) {
      PrefetchToRead(&route.segment().bucket(ahead));
    }
    if (const size_t ahead = hand_.bucket + kEntriesLead; ahead < route.buckets()) {
      PrefetchEntries(route.segment().bucket(ahead));
    }
  }
  return wanted;
}

Index::Step Index::StepAt(uint64_t cursor) const {
  const Route route = RouteFor(cursor << kDirectoryShift);
  // Counting up from the highest bit puts the halves of a split segment side by side, so both lie
  // behind the cursor or both ahead of it.
  cursor &= (uint64_t{1} << route.depth()) - 1;
  for (uint64_t bit = uint64_t{1} << route.depth() >> 1; bit != 0; bit >>= 1) {
    cursor ^= bit;
    if ((cursor & bit) != 0) return {route.segment(), cursor};
  }
  return {route.segment(), std::nullopt};
}

size_t Index::Charged(const Allocator& allocator) const {
  const int depth = CurrentDirectory().depth();
  size_t bytes = depth == 0 ? 0 : allocator.Charge(Directory::ExtentFor(depth));
  ForEachSegment([&](Segment& segment) {
    if (&segment != &Segment::Empty())
      bytes += allocator.Charge(Segment::ExtentFor(segment.buckets()));
  });
  return bytes;
}

}  // namespace pannier
