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

TEST(Index, SampleHasNoRecordTwiceWhateverChangedSinceTheLast) {
  struct : RefCounted {
  } owner;
  Memory memory(1 << 20, 1, EntryLayout(0, false), owner);
  const KeyHasher hasher(1, ~uint64_t{0}, memory.layout);
  DeadObjects dead;
  Account writer(memory, memory.threads.common(), dead);
  Index index;
  std::vector<std::array<uint64_t, 4>> storage(40);
  Random random(1);
  const auto toggle = [&](size_t key, bool may_add) {
    const uint64_t hash = hasher(Key(key)).hash;
    const Place place =
        index.Find(hash, [&](Entry& entry) { return memory.layout.HasKey(entry, Key(key)); });
    if (place.entry != nullptr) {
      index.Remove(hash, place, writer);
    } else if (may_add && index.Reserve(hash, hasher, writer)) {
      Entry& entry = *new (&storage[key]) Entry({.key_size = Key(key).size()}, 1);
      std::ranges::copy(Key(key), memory.layout.KeyData(entry));
      index.Add(hash, entry);
    }
    writer.Reclaim();
  };
  for (int step = 0; step < 5000; ++step) {
    toggle(random.Below(storage.size()), true);
    std::vector<Record*> sample(random.Below(30));
    const size_t count = index.Sample(sample);
    ASSERT_EQ(count, std::min(sample.size(), index.size()));
    sample.resize(count);
    ASSERT_EQ(std::set(sample.begin(), sample.end()).size(), count);
  }
  for (size_t key = 0; key < storage.size(); ++key) toggle(key, false);
}

}  // namespace
}  // namespace pannier
