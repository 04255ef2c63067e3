#include "engine/index/index.h"

#include <set>

#include "base/random.h"
#include "engine/every_policy.h"

namespace pannier {
namespace {

TEST(Index, FindsEveryKeyAsItGrowsAndShrinks) {
  Cache cache("budget=64MiB shards=1 policy=lru");
  const uint64_t empty = cache.GetStats().bytes;
  constexpr uint64_t kKeys = 50'000;
  for (uint64_t key = 0; key < kKeys; ++key) ASSERT_EQ(cache.Put(Key(key), ""), Status::kOk);
  EXPECT_TRUE(Sound(cache));
  const uint64_t full = cache.GetStats().bytes;
  for (uint64_t key = 0; key < kKeys; ++key) ASSERT_TRUE(key % 100 == 0 || cache.Erase(Key(key)));
  for (uint64_t key = 0; key < kKeys; ++key) ASSERT_EQ(cache.Contains(Key(key)), key % 100 == 0);
  EXPECT_LT(cache.GetStats().bytes - empty, (full - empty) / 40);
  cache.Clear();
  EXPECT_EQ(cache.GetStats().bytes, empty);
}

// An index by itself, in which each key's state is its number plus one.
class BareIndex {
 public:
  explicit BareIndex(size_t keys) : storage_(keys) { index_.KeepStates(); }
  BareIndex(const BareIndex&) = delete;
  BareIndex& operator=(const BareIndex&) = delete;
  ~BareIndex() {
    for (size_t key = 0; key < storage_.size(); ++key) {
      if (Find(key).entry != nullptr) Toggle(key);
    }
  }

  const Index& index() const { return index_; }

  Place Find(size_t key) const {
    return index_.Find(hasher_(Key(key)).hash,
                       [&](Entry& entry) { return memory_.layout.HasKey(entry, Key(key)); });
  }

  void Toggle(size_t key) {
    const uint64_t hash = hasher_(Key(key)).hash;
    if (const Place place = Find(key); place.entry != nullptr) {
      index_.Remove(hash, place, writer_);
    } else if (index_.Reserve(hash, hasher_, writer_)) {
      Entry& entry = *new (&storage_[key]) Entry({.key_size = Key(key).size()}, 1);
      std::ranges::copy(Key(key), memory_.layout.KeyData(entry));
      index_.Add(hash, entry, key + 1);
    }
    writer_.Reclaim();
  }

 private:
  struct : RefCounted {
  } owner_;
  Memory memory_{16 << 20, 1, EntryLayout(0, false), owner_};
  const KeyHasher hasher_{1, ~uint64_t{0}, memory_.layout};
  DeadObjects dead_;
  Account writer_{memory_, memory_.threads.common(), dead_};
  Index index_;
  std::vector<std::array<uint64_t, 4>> storage_;
};

TEST(Index, StateStaysWithItsEntryAsSegmentsGrowSplitAndShrink) {
  constexpr size_t kKeys = 20'000;
  BareIndex bare(kKeys);
  for (size_t key = 0; key < kKeys; ++key) bare.Toggle(key);
  for (size_t key = 0; key < kKeys; ++key) ASSERT_EQ(bare.Find(key).state().load(), key + 1);
  for (size_t key = 0; key < kKeys; ++key) {
    if (key % 50 != 0) bare.Toggle(key);
  }
  for (size_t key = 0; key < kKeys; key += 50) ASSERT_EQ(bare.Find(key).state().load(), key + 1);
}

TEST(Index, HandMeetsEveryEntryOnceInARoundWhereverItStarts) {
  constexpr size_t kKeys = 3000;
  BareIndex bare(kKeys);
  Random random(1);
  Index::Hand hand;
  for (int round = 0; round < 100; ++round) {
    for (int change = 0; change < 99; ++change) bare.Toggle(random.Below(kKeys));
    std::set<uint32_t> met;
    while (met.size() < bare.index().size()) {
      const Place bucket = bare.index().NextBucket(hand);
      for (size_t slot = 0; slot < Bucket::kSlots; ++slot) {
        const Place place = bucket.Slot(slot);
        ASSERT_EQ(place.entry != nullptr, place.state().load() != 0);
        ASSERT_TRUE(place.entry == nullptr || met.insert(place.state().load()).second);
      }
    }
  }
}

}  // namespace
}  // namespace pannier
