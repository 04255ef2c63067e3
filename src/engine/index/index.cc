#include "engine/index/index.h"

#include <algorithm>
#include <array>
#include <new>

namespace pannier {
namespace {

// A segment that is full with this many entries splits rather than grows. A split hashes their keys
// again, which takes some microseconds; smaller segments would make the directory too large for the
// processor's cache. One that has grown far beyond has only keys that collide.
constexpr size_t kEntriesToSplit = 360;
constexpr size_t kMostEntriesInSplit = 4096;

// A new segment has room to grow by at least one part in this many.
constexpr size_t kGrowthStep = 32;

}  // namespace

size_t Index::BucketsFor(size_t entries, const Account& account) const {
  return Segment::BucketsFor(entries + entries / kGrowthStep + 1, states_, account.allocator());
}

void Index::Shrink(uint64_t hash, Account& account) {
  const Route route = RouteFor(hash);
  Segment& segment = route.segment();
  if (segment.size() == 0) {
    SetRoutes(hash, Route(Segment::Empty(), route.depth()));
    RetireSegment(hash, route, account);
    if (size() == 0 && CurrentDirectory().depth() > 0) {
      only_route_.store(Route(Segment::Empty(), 0).word(), std::memory_order_release);
      SetDirectory(hash, Directory(&only_route_, 0), account);
    }
  } else if (segment.buckets() > 1) {
    try {
      Resize(hash, BucketsFor(segment.size() * 3 / 2, account), account);
    } catch (const std::bad_alloc&) {
      // The segment works as it is, and the next removal tries again.
    }
  }
}

bool Index::Grow(uint64_t hash, const KeyHasher& hasher, Account& account) {
  const Route route = RouteFor(hash);
  Segment& segment = route.segment();
  if (segment.size() >= kEntriesToSplit && segment.size() <= kMostEntriesInSplit &&
      route.depth() < kMaxDepth) {
    segment.ForEach([](const Place& place) {
      PrefetchToRead(place.entry);
      PrefetchToRead(place.entry + 2);  // Where a short key may end.
    });
    std::array<bool, kMostEntriesInSplit> storage{};
    const std::span<bool> goes_high(storage.data(), segment.size());
    size_t next = 0;
    segment.ForEach([&](const Place& place) {
      goes_high[next++] =
          (hasher.HashOf(*place.entry) >> (kDirectoryShift + route.depth()) & 1) != 0;
    });
    // Only keys that collide all go one way, and no split would part them.
    if (std::ranges::count(goes_high, !goes_high.front()) != 0)
      return Split(hash, goes_high, account);
  }
  const size_t buckets = BucketsFor(segment.size(), account);
  if (buckets > Segment::kMaxBuckets) throw std::bad_alloc();
  return Resize(hash, buckets, account);
}

bool Index::Resize(uint64_t hash, size_t buckets, Account& account) {
  const Extent extent = Segment::ExtentFor(buckets, states_);
  if (!account.Afford(account.Charge(extent))) return false;
  const Route old = RouteFor(hash);
  Segment& fresh = Segment::Make(account.Allocate(extent), buckets, states_);
  old.segment().ForEach([&](const Place& place) { fresh.AddFrom(place); });
  SetRoutes(hash, Route(fresh, old.depth()));
  RetireSegment(hash, old, account);
  return true;
}

bool Index::Split(uint64_t hash, std::span<const bool> goes_high, Account& account) {
  const Route old = RouteFor(hash);
  const int depth = old.depth() + 1;
  const auto high_size = static_cast<size_t>(std::ranges::count(goes_high, true));
  const size_t low_buckets = BucketsFor(goes_high.size() - high_size, account);
  const size_t high_buckets = BucketsFor(high_size, account);
  const bool deepen = depth > CurrentDirectory().depth();
  if (!account.Afford(account.Charge(Segment::ExtentFor(low_buckets, states_)) +
                      account.Charge(Segment::ExtentFor(high_buckets, states_)) +
                      (deepen ? account.Charge(Directory::ExtentFor(depth)) : 0))) {
    return false;
  }
  Allocation low_block(account, Segment::ExtentFor(low_buckets, states_));
  Allocation high_block(account, Segment::ExtentFor(high_buckets, states_));
  if (deepen) Deepen(hash, account);

  Segment& low = Segment::Make(low_block.Take(), low_buckets, states_);
  Segment& high = Segment::Make(high_block.Take(), high_buckets, states_);
  size_t next = 0;
  old.segment().ForEach(
      [&](const Place& place) { (goes_high[next++] ? high : low).AddFrom(place); });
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
  account.RetireBlock(&route.segment(), route.segment().extent(), hash, route.depth());
}

Place Index::NextBucket(Hand& hand) const {
  const Directory directory = CurrentDirectory();
  for (;; hand = {.route = hand.route + 1}) {
    if (hand.route >= directory.size()) hand = {};
    const Route route = directory.route(hand.route);
    if (hand.bucket < route.buckets() && IsFirstRoute(hand.route, route) &&
        &route.segment() != &Segment::Empty()) {
      return route.segment().BucketAt(hand.bucket++);
    }
  }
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
    if (&segment != &Segment::Empty()) bytes += allocator.Charge(segment.extent());
  });
  return bytes;
}

}  // namespace pannier
