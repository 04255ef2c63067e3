#ifndef PANNIER_ENGINE_INDEX_INDEX_H_
#define PANNIER_ENGINE_INDEX_INDEX_H_

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "base/random.h"
#include "base/relaxed.h"
#include "engine/entry/key_hasher.h"
#include "engine/index/segment.h"
#include "engine/memory/account.h"
#include "engine/support/interleave.h"

namespace pannier {

// One shard's map from keys to entries: extendible hashing over segments. A directory, indexed by
// `depth` bits of the hash, points to the segments. A full segment is replaced by a larger copy,
// and from a few kilobytes on by two halves, so the index grows and shrinks with its contents and
// no step moves more than some hundred entries.
//
// One writer at a time changes it, while any number of readers call Find inside a Lookup. What the
// writer replaces it never changes again, so a reader that is still there sees the index as it was
// at some moment of that reader's call.
class Index {
 public:
  // How to reach a segment, in one word: | where its buckets begin: 42 | depth: 6 | buckets: 16 |.
  // The depth says how many directory bits all its keys share.
  class Route {
   public:
    explicit Route(uint64_t word) : word_(word) {}
    Route(Segment& segment, int depth)
        : word_((WordOf(&segment + 1) | depth) << kSpareAddressBits | segment.buckets()) {}

    uint64_t word() const { return word_; }
    Segment& segment() const {
      return AddressIn<Segment>(word_ >> kSpareAddressBits, ~kDepthBits)[-1];
    }
    size_t buckets() const { return static_cast<uint16_t>(word_); }
    int depth() const { return static_cast<int>(word_ >> kSpareAddressBits & kDepthBits); }

   private:
    static constexpr uint64_t kDepthBits = kCacheLine - 1;
    uint64_t word_;
  };

  // It must be emptied before it is destroyed, and then holds no memory.
  Index() = default;
  Index(const Index&) = delete;
  Index& operator=(const Index&) = delete;

  // Before the first entry.
  void KeepStates() { states_ = States::kKept; }

  template <typename IsWanted>
  Place Find(uint64_t hash, IsWanted is_wanted) const {
    const Route route = RouteFor(hash);
    return route.segment().Find(route.buckets(), hash, is_wanted);
  }
  // The first entry that Find would ask about. It is nearly always the one.
  Place FindLikely(uint64_t hash) const {
    return Find(hash, [](const Entry& /*candidate*/) { return true; });
  }
  Place PlaceOf(uint64_t hash, const Entry& entry) const {
    return Find(hash, [&](const Entry& candidate) { return &candidate == &entry; });
  }

  // The bucket in which a search for the hash begins.
  Place HomeOf(uint64_t hash) const {
    const Route route = RouteFor(hash);
    return route.segment().HomeOf(route.buckets(), hash);
  }
  // One in this many of the shard's hashes has that home.
  size_t HomesLike(uint64_t hash) const {
    const Route route = RouteFor(hash);
    return route.buckets() << route.depth();
  }

  // For readers: start to fetch the hash's bucket, and once that has come, its likely entry.
  void PrefetchBucket(uint64_t hash) const { PrefetchToRead(&HomeOf(hash).bucket()); }
  void PrefetchEntry(uint64_t hash) const {
    const Place place = FindLikely(hash);
    if (place.entry == nullptr) return;
    PrefetchToRead(place.entry);
    place.entry->PrefetchBehind();
    if (states_ == States::kKept) PrefetchToRead(&place.state());
  }
  // For a put, which will write there.
  void PrefetchStates(uint64_t hash) const {
    if (states_ == States::kKept) PrefetchToWrite(&HomeOf(hash).state() + Bucket::kSlots / 2);
  }

  // Any thread may ask.
  size_t size() const { return size_.load(); }

  // Makes sure that Add will find room. Returns false if the account cannot afford that, and throws
  // std::bad_alloc; either way nothing has changed.
  bool Reserve(uint64_t hash, const KeyHasher& hasher, Account& account) {
    return !RouteFor(hash).segment().full() || Grow(hash, hasher, account);
  }
  void Add(uint64_t hash, Entry& entry, uint32_t state) {
    RouteFor(hash).segment().Add(hash, entry, state);
    size_.Bump();
  }
  // After these two, the caller retires the entry that was there.
  void Replace(uint64_t hash, const Place& place, Entry& entry, uint32_t state) {
    if (states_ == States::kKept) place.state().store(state);
    place.bucket().Point(place.slot, hash, entry);
  }
  void Remove(uint64_t hash, const Place& place, Account& account) {
    Segment& segment = Segment::Of(place);
    segment.Remove(hash, place);
    size_.store(size() - 1);
    if (segment.size() * kSlotsForEachEntryToShrink < place.count * Bucket::kSlots) [[unlikely]] {
      Shrink(hash, account);
    }
  }

  // Copies the hash's segment to other memory, if the account can afford it. Throws std::bad_alloc.
  void MoveSegment(uint64_t hash, Account& account) {
    Resize(hash, RouteFor(hash).buckets(), account);
  }

  // An endless round of the buckets, for an index that is not empty. If the index changes
  // meanwhile, a round may miss some entries and meet others twice.
  struct Hand {
    uint32_t route = 0;
    uint32_t bucket = 0;
  };
  Place NextBucket(Hand& hand) const;
  // Somewhere in the round, by the bits of `dice`.
  Hand HandAt(uint64_t dice) const {
    const size_t route = dice & (CurrentDirectory().size() - 1);
    return {static_cast<uint32_t>(route),
            static_cast<uint32_t>(Scale(dice, CurrentDirectory().route(route).buckets()))};
  }

  // A walk that the index may change under. It starts with a cursor of 0, and each step names the
  // cursor for the next. It meets every entry that stays throughout, once.
  struct Step {
    Segment& segment;
    std::optional<uint64_t> next;
  };
  Step StepAt(uint64_t cursor) const;

  template <typename Visit>
  void ForEachSegment(Visit visit) const {
    const Directory directory = CurrentDirectory();
    for (size_t at = 0; at < directory.size(); ++at) {
      if (const Route route = directory.route(at); IsFirstRoute(at, route)) visit(route.segment());
    }
  }

  // A recount of what the directory and the segments are charged.
  size_t Charged(const Allocator& allocator) const;

 private:
  // Enough for 30 million entries in a shard. Beyond it, segments grow instead of splitting.
  static constexpr int kMaxDepth = kSpareAddressBits;

  // An array of routes, in one word: | address: 48 | its size less one: 16 |.
  class Directory {
   public:
    explicit Directory(uint64_t word) : word_(word) {}
    Directory(const std::atomic<uint64_t>* routes, int depth)
        : word_(WordOf(routes) << kSpareAddressBits | ((uint64_t{1} << depth) - 1)) {}

    static Extent ExtentFor(int depth) {
      return {std::max(sizeof(uint64_t) << depth, kCacheLine), Extent::kLineAligned};
    }

    uint64_t word() const { return word_; }
    int depth() const { return std::countr_zero(size()); }
    size_t size() const { return static_cast<uint16_t>(word_) + size_t{1}; }
    std::atomic<uint64_t>* routes() const {
      return AddressIn<std::atomic<uint64_t>>(word_ >> kSpareAddressBits);
    }
    Route route(size_t at) const { return Route(routes()[at].load(std::memory_order_seq_cst)); }

   private:
    uint64_t word_;
  };

  // A segment is about three quarters full after it grows. It shrinks at a quarter.
  static constexpr size_t kSlotsForEachEntryToShrink = 4;

  // Several routes may lead to one segment; this picks out one of them.
  static bool IsFirstRoute(size_t at, Route route) { return at >> route.depth() == 0; }

  Directory CurrentDirectory() const {
    return Directory(directory_.load(std::memory_order_seq_cst));
  }
  Route RouteFor(uint64_t hash) const {
    const Directory directory = CurrentDirectory();
    MayInterleave();
    return directory.route(hash >> kDirectoryShift & (directory.size() - 1));
  }

  size_t BucketsFor(size_t entries, const Account& account) const;
  bool Grow(uint64_t hash, const KeyHasher& hasher, Account& account);
  void Shrink(uint64_t hash, Account& account);
  bool Resize(uint64_t hash, size_t buckets, Account& account);
  bool Split(uint64_t hash, std::span<const bool> goes_high, Account& account);
  void Deepen(uint64_t hash, Account& account);
  void SetDirectory(uint64_t hash, Directory directory, Account& account);
  void SetRoutes(uint64_t hash, Route route);
  static void RetireSegment(uint64_t hash, Route route, Account& account);

  // Readers' line, which changes only with the index's shape.
  std::atomic<uint64_t> only_route_{Route(Segment::Empty(), 0).word()};  // The smallest directory.
  std::atomic<uint64_t> directory_{Directory(&only_route_, 0).word()};
  States states_ = States::kNone;

  // The count begins the next line, which the owner's lock may then share.
  [[maybe_unused]] std::array<uint64_t, kCacheLine / sizeof(uint64_t) - 3> padding_{};
  Relaxed<size_t> size_;
};

}  // namespace pannier

#endif  // PANNIER_ENGINE_INDEX_INDEX_H_
