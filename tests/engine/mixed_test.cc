// Every feature at once, from several threads, and entries that are moved to empty their slabs.

#include <algorithm>
#include <array>
#include <cstring>
#include <stdexcept>

#include "base/random.h"
#include "engine/features.h"

namespace pannier {
namespace {

PANNIER_TEST_EVERY_POLICY(Mixing);

constexpr std::string_view kAllFeatures =
    " clock=manual compression=lz4 idle=1h stale_while_revalidate=50ms stale_if_error=100ms";

// What a value starts with, so that any reader can tell whether it may still be served.
struct Stamp {
  uint64_t key = 0;
  uint64_t size = 0;
  uint64_t tag_version = 0;
};

// Random calls of every kind. Each key has one tag, whose version rises before it is erased.
class Mixer {
 public:
  Mixer(const Options& options, uint64_t keys)
      : keys_(keys), cache_(options, {[this](const Event& event) { Count(event); }}) {}

  Cache& cache() { return cache_; }

  // Values take from `size` bytes to twice as many.
  void Run(size_t size, int steps) {
    const uint64_t seed = rounds_++ * kThreads;
    InParallel(kThreads, [&](size_t thread) {
      Random random(seed + thread);
      for (int step = 0; step < steps && !testing::Test::HasFailure(); ++step) {
        const uint64_t key = random.Below(1 + random.Below(keys_));
        const uint64_t choice = random.Below(1000);
        const size_t its_size = size + random.Below(size);
        if (choice < 450) {
          Write(key, its_size, random);
        } else if (choice < 970) {
          Read(key, its_size, random);
        } else {
          Operate(key, random);
        }
      }
    });
    ASSERT_TRUE(Sound(cache_));
  }

  void CheckThatNothingIsLeft() {
    cache_.Clear();
    const Stats stats = cache_.GetStats();
    EXPECT_EQ(stats.pinned_bytes, 0U);
    EXPECT_EQ(deletions_, objects_);
    EXPECT_EQ(puts_, stats.puts);
    EXPECT_EQ(removals_, stats.puts);
    EXPECT_TRUE(Sound(cache_));
  }

 private:
  static constexpr size_t kThreads = 4;
  static constexpr size_t kTags = 64;

  struct Versions {
    std::atomic<uint64_t> current = 0;
    std::atomic<uint64_t> erased = 0;
  };

  void Count(const Event& event) {
    if (event.kind == Event::kPut) ++puts_;
    if (event.kind == Event::kRemoval) ++removals_;
  }

  // Only a load is ordered against erasing its tag, so what is put claims the last version of all.
  static std::string ValueFor(uint64_t key, size_t size, uint64_t tag_version = UINT64_MAX) {
    std::string value = key % 2 == 0 ? Text(key, size) : Noise(key, size);
    const Stamp stamp = {key, size, tag_version};
    return value.replace(0, sizeof stamp, reinterpret_cast<const char*>(&stamp), sizeof stamp);
  }

  static void Check(uint64_t key, std::string_view value, uint64_t least_version = 0) {
    if (value.empty()) return;  // A miss or an object.
    Stamp stamp;
    std::memcpy(&stamp, value.data(), sizeof stamp);
    EXPECT_GE(stamp.tag_version, least_version);
    EXPECT_TRUE(value == ValueFor(key, stamp.size, stamp.tag_version)) << key;
  }

  static PutOptions OptionsFor(uint64_t key, Random& random) {
    return {.cost = random.Below(10),
            .ttl = std::chrono::milliseconds(1 << random.Below(20)),
            .tags = {Key(key % kTags)}};
  }

  void Write(uint64_t key, size_t size, Random& random) {
    PutOptions options = OptionsFor(key, random);
    const std::string value = ValueFor(key, size);
    const uint64_t choice = random.Below(16);
    const Value old = choice < 3 ? cache_.Get(Key(key)) : Value();
    if (old) options.if_value = old.view();
    options.if_absent = choice == 3;
    if (choice == 4) {
      ++objects_;
      cache_.PutObject(Key(key), Counted(deletions_, size), options);
    } else if (choice % 5 == 0) {
      Reservation reservation = cache_.Reserve(Key(key), size, options);
      std::copy_n(value.data(), reservation.bytes().size(), reservation.bytes().data());
      if (choice != 5) reservation.Commit();
    } else {
      cache_.Put(Key(key), value, options);
    }
  }

  void Read(uint64_t key, size_t size, Random& random) {
    Versions& versions = versions_[key % kTags];
    const uint64_t floor = versions.erased;
    if (random.Below(2) == 0) {
      const std::array names = {Key(key), Key(key + 1)};
      std::array<Value, 2> values;
      cache_.GetMany(std::array<std::string_view, 2>{names[0], names[1]}, values);
      Check(key, values[0].view(), floor);
      return Check(key + 1, values[1].view());
    }
    Claim claim = cache_.GetOrClaim(Key(key));
    if (claim.role() == Role::kWait && Await(claim)) return;
    Check(key, claim.value().view(), floor);
    if (claim.role() != Role::kLoad) return;
    if (random.Below(10) == 0) {
      claim.Fail(failure_);
    } else {
      claim.Complete(ValueFor(key, size, versions.current), OptionsFor(key, random));
    }
    Check(key, claim.value().view(), floor);
  }

  // Returns whether the load failed.
  static bool Await(Claim& claim) {
    if (ErrorOf([&] { claim.Wait(); }) != Status::kOk) return true;
    EXPECT_TRUE(claim.role() == Role::kLoad || claim.value());
    return false;
  }

  void Operate(uint64_t key, Random& random) {
    const uint64_t choice = random.Below(200);
    if (choice < 80) return cache_.AdvanceClock(std::chrono::milliseconds(choice));
    if (choice < 100) return EraseTag(key % kTags);
    if (choice == 100) return cache_.Maintain();
    if (choice == 101) {
      cache_.SetBudget(cache_.options().budget / (1 + random.Below(2)));
    } else if (choice == 102) {
      cache_.ErasePrefix(Key(key));
    } else if (choice == 103) {
      cache_.EraseIf([&](const EntryView& entry) { return entry.value.size() % 16 == 1; });
    } else if (choice == 104) {
      cache_.ForEach([&](const EntryView& entry) {
        Check(std::stoul(std::string(entry.key)), entry.value);
        return random.Below(100) != 0;
      });
    } else {
      cache_.Erase(Key(key));
    }
  }

  void EraseTag(uint64_t tag) {
    const uint64_t version = ++versions_[tag].current;
    cache_.EraseTag(Key(tag));
    versions_[tag].erased = version;
  }

  const uint64_t keys_;
  uint64_t rounds_ = 0;
  std::array<Versions, kTags> versions_;
  std::atomic<uint64_t> puts_ = 0;
  std::atomic<uint64_t> removals_ = 0;
  std::atomic<int> objects_ = 0;
  std::atomic<int> deletions_ = 0;
  const std::exception_ptr failure_ = std::make_exception_ptr(Error(Status::kLoadFailed));
  Cache cache_;
};

TEST_P(Mixing, AllFeaturesKeepASmallCacheSound) {
  Mixer mixer(OptionsWith("budget=256KiB shards=4 maintenance=2ms" + std::string(kAllFeatures)),
              1000);
  mixer.Run(1000, 600);
  EXPECT_GT(mixer.cache().GetStats().evictions, 0U);
}

TEST_P(Mixing, AllFeaturesAgreeOnAFewHotKeys) {
  Mixer mixer(OptionsWith("budget=1MiB" + std::string(kAllFeatures)), 4);
  mixer.Run(100, 600);
  mixer.CheckThatNothingIsLeft();
}

TEST(Mixture, AllFeaturesKeepALargeCacheSoundWhileSizesShift) {
  Mixer mixer(Options::Parse("budget=32MiB" + std::string(kAllFeatures)), 100'000);
  for (const size_t size : {1000, 100, 3000, 50'000, 500}) {
    ASSERT_NO_FATAL_FAILURE(mixer.Run(size, size > 10'000 ? 500 : 5000));
  }
  EXPECT_GT(mixer.cache().GetStats().evictions, 0U);
  mixer.CheckThatNothingIsLeft();
}

// Leaves one entry in eight, so that their slabs are sparse. Returns where their bytes lie.
std::vector<const char*> Scatter(Cache& cache, const std::string& value, uint64_t survivors) {
  std::vector<const char*> places;
  for (uint64_t key = 0; key < survivors; ++key) {
    PutOptions options = {.cost = 3, .ttl = key % 2 == 0 ? 10s : 1h, .tags = {Key(key % 4)}};
    cache.Put(Key(key, 8), value, options);
    places.push_back(cache.GetStored(Key(key, 8)).bytes.data());
    options.compress = false;
    const std::string filler(cache.GetStored(Key(key, 8)).bytes.size() + sizeof(uint64_t), 'v');
    for (uint64_t i = 0; i < 7; ++i) cache.Put("x" + Key(key * 7 + i, 7), filler, options);
  }
  cache.ErasePrefix("x");
  return places;
}

TEST_P(Mixing, MovedEntriesKeepTheirValuesCostsLifetimesAndTags) {
  Cache cache = Open("budget=32MiB objective=hits clock=manual compression=lz4 idle=30s");
  constexpr uint64_t kSurvivors = 200;
  const std::string value = Noise(1, 1500) + std::string(500, 'v');
  const std::vector<const char*> places = Scatter(cache, value, kSurvivors);
  cache.AdvanceClock(4s);
  const StoredValue pinned = cache.GetStored(Key(0, 8));
  const std::string pinned_bytes(pinned.bytes.view());
  cache.Maintain();
  EXPECT_TRUE(Sound(cache));
  EXPECT_TRUE(pinned.bytes.view() == pinned_bytes);
  cache.ForEach([&](const EntryView& entry) {
    EXPECT_TRUE(entry.value == value);
    EXPECT_EQ(entry.cost, 3);
    EXPECT_EQ(entry.ttl, std::stoi(std::string(entry.key)) % 2 == 0 ? 6s : 26s);
    return true;
  });
  size_t moved = 0;
  for (uint64_t key = 0; key < kSurvivors; ++key) {
    moved += cache.GetStored(Key(key, 8)).bytes.data() != places[key] ? 1 : 0;
  }
  EXPECT_GT(moved, kSurvivors / 10);
  cache.AdvanceClock(6s);
  cache.EraseTag(Key(1));
  cache.Maintain();
  EXPECT_EQ(cache.GetStats().entries, kSurvivors / 4);
  EXPECT_TRUE(Sound(cache));
}

TEST(Mixture, RoomForMovingEntriesIsNotTakenFromThePutThatMovesThem) {
  Cache cache("budget=32MiB seed=1");
  const uint64_t first = FillUntilEviction(cache, 1000);
  const std::string value(3000, 'v');
  for (uint64_t key = first; key < first + 8000; ++key) {
    // The dear ones leave the slabs sparse, and each of the others is the next victim.
    ASSERT_EQ(cache.Put(Key(key), value, {.cost = key % 2 == 0 ? 1e6 : 0}), Status::kOk);
    ASSERT_TRUE(cache.Contains(Key(key))) << key - first;
  }
  EXPECT_TRUE(Sound(cache));
}

}  // namespace
}  // namespace pannier
