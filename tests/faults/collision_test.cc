// Keys that were chosen to collide under XXH3. Each family is first shown to work on its target.

#include <algorithm>
#include <cstring>
#include <set>

#include "base/hash.h"
#include "base/random.h"
#include "engine/engine.h"
#include "engine/every_policy.h"

namespace pannier {
namespace {

constexpr uint64_t kKeys = 200;
using Secret = std::array<char, XXH3_SECRET_DEFAULT_SIZE>;

// Where part of a key equals the secret, XXH3 multiplies another part by zero, and so loses it.
// From 17 to 240 bytes that is a whole word.
std::string KeyThatCancels(const Secret& secret, size_t size, uint64_t number) {
  constexpr size_t kWord = 8;
  constexpr size_t kStripe = 64;
  std::string key(size, 'k');
  if (size <= XXH3_MIDSIZE_MAX) {
    std::memcpy(key.data(), secret.data(), kWord);
    std::memcpy(&key[kWord], &number, kWord);
    return key;
  }
  // Longer keys also add up their words, so what one stripe gains the next gives up.
  for (const size_t stripe : {0, 1}) {
    const auto half = static_cast<uint32_t>(stripe == 0 ? number : -number);
    std::memcpy(&key[stripe * kStripe], &secret[stripe * kWord], sizeof half);
    std::memcpy(&key[stripe * kStripe + sizeof half], &half, sizeof half);
  }
  return key;
}

// The most entries that a lookup of one of the keys is compared with, once all have been put.
size_t MostComparisons(Cache cache, const Secret& secret, size_t size) {
  for (uint64_t key = 0; key < kKeys; ++key) cache.Put(KeyThatCancels(secret, size, key), "");
  EXPECT_EQ(cache.GetStats().entries, kKeys);
  Engine& engine = Engine::Of(cache);
  size_t most = 0;
  for (uint64_t key = 0; key < kKeys; ++key) {
    // Tags, ghosts, sketches, working sets and traces all go by this same hash.
    const uint64_t hash = engine.hasher(KeyThatCancels(secret, size, key)).hash;
    size_t comparisons = 0;
    engine.ShardOf(hash).index().Find(hash, [&](const Entry&) { return ++comparisons == 0; });
    most = std::max(most, comparisons);
  }
  return most;
}

// Two or three keys may share the 23 bits that the index keeps, by chance.
constexpr size_t kByChance = 3;
constexpr std::array<size_t, 6> kSizes = {32, 128, 129, 240, 241, 2000};

TEST(Collisions, KeysChosenAgainstOneCacheAreSpreadOutInAnother) {
  constexpr uint64_t kSeed = 1;
  Secret known;
  XXH3_generateSecret(known.data(), known.size(), &kSeed, sizeof kSeed);
  for (const std::string& policy : EveryPolicySettings()) {
    for (const size_t size : kSizes) {
      SCOPED_TRACE(policy + ", " + std::to_string(size));
      EXPECT_EQ(MostComparisons(Cache("budget=1MiB seed=1 " + policy), known, size), kKeys);
      EXPECT_LE(MostComparisons(Cache("budget=1MiB " + policy), known, size), kByChance);
    }
  }
}

TEST(Collisions, KeysChosenAgainstPlainXxh3AreSpreadOut) {
  Secret published;
  std::memcpy(published.data(), XXH3_kSecret, published.size());
  for (const size_t size : kSizes) {
    std::set<uint64_t> hashes;
    for (uint64_t key = 0; key < kKeys; ++key) {
      hashes.insert(XXH3_64bits(KeyThatCancels(published, size, key).data(), size));
    }
    EXPECT_EQ(hashes.size(), 1U) << size;
    EXPECT_LE(MostComparisons(Cache("budget=1MiB"), published, size), kByChance) << size;
  }
}

// The pair is Thomas Ahle's, from his report to xxHash. It collides under one seed in 1,400.
TEST(Collisions, PairThatDefeatsAHiddenSeedDoesNotDefeatASecret) {
  using std::string_literals::operator""s;
  const std::string first =
      std::string(16, '\0') + "\x51\x15\x12\x10\x40\x44\0\0\0\0\0\x82\x04\0\x01\x05"s;
  std::string second = first;
  for (char& byte : std::span(second).subspan(16)) byte = static_cast<char>(~byte);
  int under_a_seed = 0;
  int under_a_secret = 0;
  Random random(1);
  for (int trial = 0; trial < 20'000; ++trial) {
    const uint64_t seed = random();
    const auto seeded = [&](const std::string& key) {
      return XXH3_64bits_withSeed(key.data(), key.size(), seed);
    };
    const Hasher hasher(seed);
    under_a_seed += seeded(first) == seeded(second) ? 1 : 0;
    under_a_secret += hasher(first) == hasher(second) ? 1 : 0;
  }
  EXPECT_GT(under_a_seed, 5);
  EXPECT_EQ(under_a_secret, 0);
}

TEST(Collisions, EachCacheHashesKeysOfEveryLengthItsOwnWay) {
  const Cache one("budget=1MiB");
  const Cache other("budget=1MiB");
  for (size_t size = 0; size <= 300; ++size) {
    const std::string key(size, '\0');
    EXPECT_NE(Engine::Of(one).hasher(key).hash, Engine::Of(other).hasher(key).hash) << size;
  }
}

}  // namespace
}  // namespace pannier
