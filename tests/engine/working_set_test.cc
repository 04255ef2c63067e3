// The static policy in a live cache.

#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <optional>
#include <stdexcept>
#include <system_error>

#include "base/random.h"
#include "engine/alloc/pages.h"
#include "engine/allocation_probe.h"
#include "engine/engine.h"
#include "engine/every_policy.h"
#include "engine/fork.h"
#include "engine/ops/members.h"
#include "format/scratch_folder.h"
#include "format/snapshot.h"

namespace pannier {
namespace {

using namespace std::chrono_literals;

constexpr size_t kSize = 2000;

std::string ValueFor(uint64_t key) { return Noise(key, kSize); }

std::string Text(uint64_t seed) {
  Random random(seed);
  std::string text;
  while (text.size() < 20'000) text += "<li>item " + std::to_string(random.Below(300)) + "</li>\n";
  return text;
}

// The first key from `first` on that is not cached.
uint64_t EndOfRun(const Cache& cache, uint64_t first) {
  while (cache.Contains(Key(first))) ++first;
  return first;
}

double Members(const Cache& cache) { return cache.GetStats().policy.at("static_members"); }

class WorkingSets : public testing::Test {
 protected:
  // The keys from `first` up to `end`, ranked in that order.
  std::string Plan(uint64_t first, uint64_t end, ValueForm form = ValueForm::kNone) {
    std::string path = folder_ / std::to_string(files_++);
    SnapshotWriter writer(path, {});
    for (uint64_t key = first; key < end; ++key) {
      writer.Add({.key = Key(key), .size = kSize, .stored_size = kSize, .form = form},
                 form == ValueForm::kNone ? "" : ValueFor(key));
    }
    writer.Commit();
    return path;
  }

  static Cache Open(const std::string& settings, const std::string& snapshot = "", Hook hook = {}) {
    Options options = Options::Parse("policy=static seed=1 " + settings);
    options.Set("static.snapshot", snapshot);
    return Cache(options, std::move(hook));
  }

  ScratchFolder folder_;
  int files_ = 0;
};

// The host's allocator rounds it up to whole pages, whatever their size.
std::string ThreeQuartersOf256KiB() { return Noise(0, 204'000 - PageSize()); }

TEST_F(WorkingSets, OnlyMembersAreCachedAndOthersEvictNobody) {
  Cache cache = Open("budget=256KiB shards=4", Plan(0, 50));
  EXPECT_EQ(cache.GetStats().entries, 0U);
  for (uint64_t key = 0; key < 500; ++key) {
    ASSERT_EQ(cache.Put(Key(key), ValueFor(key)), key < 50 ? Status::kOk : Status::kNotAdmitted);
  }
  EXPECT_EQ(cache.Put("large", ThreeQuartersOf256KiB()), Status::kNotAdmitted);
  EXPECT_EQ(EndOfRun(cache, 0), 50U);
  EXPECT_EQ(cache.GetStats().evictions, 0U);
  EXPECT_TRUE(Sound(cache));
}

TEST_F(WorkingSets, WithNoSetTheFirstKeysThatFitStay) {
  Cache cache = Open("budget=256KiB");
  for (uint64_t key = 0; key < 500; ++key) cache.Put(Key(key), ValueFor(key));
  EXPECT_GT(EndOfRun(cache, 0), 100U);
  EXPECT_EQ(cache.GetStats().evictions, 0U);
  cache.SetWorkingSet(Plan(90, 140));
  EXPECT_FALSE(cache.Contains(Key(89)));
  EXPECT_TRUE(cache.Get(Key(90)).view() == ValueFor(90));
}

TEST_F(WorkingSets, TheBestRankedWinAtEveryBudget) {
  Cache cache = Open("budget=1MiB shards=4", Plan(0, 2000));
  const auto expect_prefix = [&](uint64_t budget) {
    for (uint64_t key = 2000; key-- > 0;) cache.Put(Key(key), ValueFor(key));
    const Stats stats = cache.GetStats();
    EXPECT_EQ(EndOfRun(cache, 0), stats.entries);
    EXPECT_GT(stats.bytes, budget * 9 / 10);
    EXPECT_TRUE(Sound(cache));
  };
  expect_prefix(1 << 20);
  EXPECT_EQ(cache.GetStats().evictions, 0U);
  ASSERT_EQ(cache.SetBudget(512 << 10), Status::kOk);
  EXPECT_EQ(EndOfRun(cache, 0), cache.GetStats().entries);
  EXPECT_GT(EndOfRun(cache, 0), 200U);
  expect_prefix(512 << 10);
  ASSERT_EQ(cache.SetBudget(2 << 20), Status::kOk);
  expect_prefix(2 << 20);
}

TEST_F(WorkingSets, AChangedMemberIsKeptOnlyIfItFits) {
  Cache cache = Open("budget=256KiB", Plan(0, 80, ValueForm::kRaw));
  EXPECT_EQ(cache.Put(Key(0), Noise(0, 30'000)), Status::kOk);
  EXPECT_EQ(cache.Put(Key(1), Noise(0, 100'000)), Status::kNotAdmitted);
  EXPECT_FALSE(cache.Contains(Key(1)));
  EXPECT_EQ(cache.GetStats().evictions, 0U);

  // It fits only until the other members claim their room.
  cache.Clear();
  EXPECT_EQ(cache.Put(Key(0), ThreeQuartersOf256KiB()), Status::kOk);
  for (uint64_t key = 1; key < 80; ++key) cache.Put(Key(key), ValueFor(key));
  EXPECT_FALSE(cache.Contains(Key(0)));
  EXPECT_EQ(EndOfRun(cache, 1), 80U);
}

TEST_F(WorkingSets, MembersThatStayKeepTheirValuesInAFullCache) {
  Cache cache = Open("budget=1MiB shards=8", Plan(0, 1000, ValueForm::kRaw));
  const uint64_t full = EndOfRun(cache, 0);
  ASSERT_GT(full, 400U);
  for (uint64_t key = 200; key < full; ++key) cache.Put(Key(key), ValueFor(key + 1));
  ASSERT_EQ(cache.SetWorkingSet(Plan(200, 1200, ValueForm::kRaw)), Status::kOk);
  EXPECT_EQ(cache.GetStats().evictions, 200U);
  EXPECT_NEAR(EndOfRun(cache, 200), full + 200, 2);
  for (uint64_t key = 0; key < full + 190; ++key) {
    const std::string expected = key < 200 ? "" : ValueFor(key < full ? key + 1 : key);
    ASSERT_TRUE(cache.Get(Key(key)).view() == expected) << key;
  }
  EXPECT_TRUE(Sound(cache));
}

TEST_F(WorkingSets, ANewBudgetBringsBackNoErasedValue) {
  Cache cache = Open("budget=1MiB", Plan(0, 10, ValueForm::kRaw));
  cache.Erase(Key(3));
  cache.SetBudget(2 << 20);
  EXPECT_EQ(cache.GetStats().entries, 9U);
}

// Promise 22.
TEST_F(WorkingSets, ABadFileFailsTheOpenOrLeavesThePresentSet) {
  std::string bytes = ReadWholeFile(Plan(100, 200, ValueForm::kRaw));
  const std::string cut = folder_.Write("cut", bytes.substr(0, bytes.size() - 1));
  bytes[bytes.size() - 1000] ^= 1;
  const std::string flipped = folder_.Write("flipped", bytes);
  Cache cache = Open("budget=1MiB", Plan(0, 10, ValueForm::kRaw));
  for (const std::string& path : {cut, flipped}) {
    EXPECT_THROW(Open("budget=1MiB", path), Error);
    EXPECT_THROW(cache.SetWorkingSet(path), Error);
  }
  EXPECT_THROW(Open("budget=1MiB", folder_ / "missing"), std::system_error);
  EXPECT_THROW(cache.SetWorkingSet(folder_ / "missing"), std::system_error);
  EXPECT_EQ(EndOfRun(cache, 0), 10U);
  EXPECT_EQ(Members(cache), 10);
}

TEST_F(WorkingSets, OtherPoliciesHaveNone) {
  Cache cache("budget=1MiB static.snapshot=missing");
  EXPECT_THROW(cache.SetWorkingSet(Plan(0, 1)), std::invalid_argument);
  EXPECT_THROW(cache.Prefetch([](std::string_view) { return ""; }), std::invalid_argument);
}

TEST_F(WorkingSets, ValuesAreCompressedHardAndOnlyInACacheThatCompresses) {
  const std::string text = Text(1);
  const Compressed high = Compressed::From(text, Effort::kHigh, true);
  ASSERT_LT(high.bytes().size(), Compressed::From(text, Effort::kFast, true).bytes().size());
  const std::string path = folder_ / "text";
  SnapshotWriter writer(path, {});
  writer.Add({"packed", text.size(), high.bytes().size(), 1, 1, ValueForm::kLz4}, high.bytes());
  writer.Add({"raw", text.size(), text.size(), 1, 1, ValueForm::kRaw}, text);
  writer.Add({"put", text.size(), text.size()});
  writer.Commit();
  for (const bool compress : {true, false}) {
    Cache cache = Open(compress ? "budget=1MiB compression=lz4" : "budget=1MiB", path);
    cache.Put("put", text);
    for (const char* const key : {"packed", "raw", "put"}) {
      EXPECT_TRUE(cache.Get(key).view() == text) << key;
      EXPECT_TRUE(cache.GetStored(key).bytes.view() == (compress ? high.bytes() : text)) << key;
    }
    Engine& engine = Engine::Of(cache);
    EXPECT_EQ(EffortFor(engine, engine.hasher("stranger"), text.size()), std::nullopt);
  }
}

TEST_F(WorkingSets, SavedLifetimesAndTagsAreKept) {
  Moment written = Moment::Now();
  written.time_base = 0;
  written.wall_ms -= 3'600'000;
  const std::string path = folder_ / "saved";
  SnapshotWriter writer(path, {.origin = SnapshotHeader::Origin::kSave, .written = written});
  writer.Add({.key = "expired", .form = ValueForm::kRaw, .lifetime = 3000 * kSecond});
  writer.Add({.key = "expiring", .form = ValueForm::kRaw, .lifetime = 4000 * kSecond});
  writer.Add({.key = "tagged", .form = ValueForm::kRaw, .tags = {"tag"}});
  writer.Commit();
  Cache cache = Open("budget=1MiB clock=manual ttl=1s", path);
  EXPECT_FALSE(cache.Contains("expired"));
  EXPECT_TRUE(cache.Contains("expiring"));
  cache.AdvanceClock(400s);
  EXPECT_FALSE(cache.Contains("expiring"));
  EXPECT_TRUE(cache.Contains("tagged"));
  cache.EraseTag("tag");
  EXPECT_FALSE(cache.Contains("tagged"));
}

TEST_F(WorkingSets, PrefetchLoadsAbsentMembersBestFirst) {
  const std::string path = Plan(0, 1000);
  Cache cache = Open("budget=256KiB", path);
  std::filesystem::remove(path);
  cache.Put(Key(1), "here already");
  std::vector<uint64_t> asked;
  const size_t stored = cache.Prefetch([&](std::string_view key) -> std::optional<std::string> {
    asked.push_back(std::stoull(std::string(key)));
    if (key == "2") return std::nullopt;
    if (key == "3") cache.Erase(key);
    return ValueFor(asked.back());
  });
  EXPECT_EQ(asked.size(), Members(cache) - 1);
  EXPECT_TRUE(std::ranges::is_sorted(asked));
  EXPECT_EQ(stored, asked.size() - 2);
  EXPECT_EQ(cache.GetStats().misses, 0U);
  EXPECT_EQ(cache.Get(Key(1)).view(), "here already");
  EXPECT_FALSE(cache.Contains(Key(3)));

  const auto failing = [](std::string_view, PutOptions&) -> std::string {
    throw std::domain_error("the origin is down");
  };
  EXPECT_THROW(cache.Prefetch(failing), std::domain_error);
  EXPECT_EQ(cache.Prefetch([](std::string_view) { return "late"; }), 2U);
}

TEST_F(WorkingSets, AHybridKeepsItsMembersThroughAScanAndLendsTheRest) {
  for (const std::string fallback : {"lru", "adaptive"}) {
    Cache cache = Open("budget=1MiB shards=4 static.share=25% static.fallback=" + fallback);
    for (uint64_t key = 0; key < 20; ++key) cache.Put(Key(key), ValueFor(key));
    cache.SetWorkingSet(Plan(0, 1000));
    const auto members = static_cast<uint64_t>(Members(cache));
    EXPECT_NEAR(members, 110, 10);
    const auto scan = [&](uint64_t first) {
      for (uint64_t key = first; key < 3000; ++key) Request(cache, key, kSize);
      EXPECT_GT(cache.GetStats().bytes, (1U << 20) * 95 / 100);
    };
    scan(members);
    EXPECT_EQ(EndOfRun(cache, 0), 20U);
    scan(20);
    EXPECT_GE(EndOfRun(cache, 0), members);
    EXPECT_TRUE(Sound(cache));
  }
}

TEST_F(WorkingSets, EachPeriodsCountsGiveTheNextSet) {
  Cache cache = Open("budget=1MiB shards=8 clock=manual static.period=1d", Plan(0, 100));
  const auto day = [&](uint64_t first_key) {
    int hits = 0;
    for (uint64_t i = 0; i < 1000; ++i) {
      const uint64_t key = first_key + i % 100;
      hits += cache.Get(Key(key)) ? 1 : 0;
      if (!cache.Contains(Key(key))) cache.Put(Key(key), ValueFor(key));
    }
    cache.AdvanceClock(24h);
    return hits;
  };
  EXPECT_EQ(day(0), 900);
  cache.Maintain();
  EXPECT_EQ(day(50), 500);
  cache.Maintain();
  EXPECT_EQ(cache.GetStats().entries, 50U);
  EXPECT_EQ(day(50), 950);
  cache.Maintain();
  day(1000);
  // Puts alone bring the new set into force.
  day(1000);
  EXPECT_EQ(cache.GetStats().entries, 100U);
  EXPECT_EQ(EndOfRun(cache, 1000), 1100U);
  EXPECT_TRUE(Sound(cache));
}

TEST_F(WorkingSets, HitsTakeNoLock) {
  Cache cache = Open("budget=1MiB static.period=1d", Plan(0, 1, ValueForm::kRaw));
  cache.Get(Key(0));
  LockAll(Engine::Of(cache));
  for (int i = 0; i < 5000; ++i) cache.Get(Key(0));
  UnlockAll(Engine::Of(cache));
  EXPECT_EQ(cache.GetStats().hits, 5001U);
}

TEST_F(WorkingSets, AHookMayReplaceTheSetDuringAReplacement) {
  const std::string inner = Plan(200, 300, ValueForm::kRaw);
  for (const Event::Kind kind : {Event::kRemoval, Event::kPut}) {
    std::optional<Cache> cache;
    bool called = false;
    const auto replace = [&](const Event&) {
      if (!std::exchange(called, true)) cache.value().SetWorkingSet(inner);
    };
    cache = Open("budget=1MiB", Plan(0, 100, ValueForm::kRaw), {replace, kind});
    cache->SetWorkingSet(Plan(100, 250, ValueForm::kRaw));
    EXPECT_EQ(EndOfRun(*cache, 200), 300U);
    EXPECT_EQ(cache->GetStats().entries, 100U);
    EXPECT_EQ(Members(*cache), 100);
  }
}

TEST_F(WorkingSets, EachAllocationOfAReplacementMayFail) {
  const std::string first = Plan(0, 10, ValueForm::kRaw);
  const std::string second = Plan(5, 15, ValueForm::kRaw);
  Cache cache = Open("budget=256KiB");
  for (size_t failing = 0;; ++failing) {
    cache.SetWorkingSet(first);
    try {
      const AllocationProbe probe(failing);
      cache.SetWorkingSet(second);
      if (!probe.has_failed()) break;
    } catch (const std::bad_alloc&) {
      ASSERT_GE(EndOfRun(cache, 5), 10U) << "allocation " << failing;
    }
    ASSERT_TRUE(Sound(cache)) << "allocation " << failing;
  }
  EXPECT_EQ(EndOfRun(cache, 5), 15U);
}

thread_local std::string last_removed;

TEST_F(WorkingSets, ReplacementsUnderReadersAndWritersLoseNoMemberThatStays) {
  // The keys from 100 to 200 are in both.
  const std::array plans = {Plan(0, 200, ValueForm::kRaw), Plan(100, 300, ValueForm::kRaw)};
  const auto note = [](const Event& event) { last_removed = event.key; };
  Cache cache = Open("budget=640KiB shards=4", plans[0], {note, Event::kRemoval});
  // A refused put takes its key's value away, even one that a replacement has just filled in.
  std::array<bool, 400> taken{};
  const auto put = [&](uint64_t key) {
    last_removed.clear();
    const bool refused = cache.Put(Key(key), ValueFor(key)) != Status::kOk;
    taken[key] = refused && (taken[key] || last_removed == Key(key));
  };
  std::atomic<int> replacing = 2;
  InParallel(5, [&](size_t thread) {
    if (thread < 2) {
      for (size_t round = 0; round < 10; ++round) cache.SetWorkingSet(plans[(thread + round) % 2]);
      --replacing;
    }
    for (Random random(thread); replacing > 0;) {
      const uint64_t key = random.Below(taken.size());
      const bool stays = key >= 100 && key < 200;
      if (thread == 2 && !stays) put(key);
      const Value value = cache.Get(Key(key));
      ASSERT_TRUE(value ? key < 300 && value.view() == ValueFor(key) : !stays) << key;
    }
  });
  for (uint64_t key = 0; key < taken.size(); ++key) {
    if (taken[key]) put(key);
  }
  EXPECT_EQ(Members(cache), 200);
  EXPECT_EQ(cache.GetStats().entries, 200U);
  EXPECT_TRUE(Sound(cache));
}

TEST_F(WorkingSets, PeriodsEndUnderSeveralThreads) {
  for (const std::string fallback : {"", " static.fallback=adaptive"}) {
    Cache cache = Open("budget=256KiB shards=4 clock=manual static.period=1s" + fallback);
    InParallel(4, [&](size_t thread) {
      Random random(thread);
      for (int step = 0; step < 5000; ++step) {
        cache.AdvanceClock(1ms);
        const uint64_t key = random.Below(1 + random.Below(400));
        const Value value = cache.Get(Key(key));
        ASSERT_TRUE(!value || value.view() == ValueFor(key));
        if (!value) cache.Put(Key(key), ValueFor(key));
      }
    });
    EXPECT_GT(cache.GetStats().hits, 5000U);
    EXPECT_TRUE(Sound(cache));
  }
}

TEST_F(WorkingSets, AChildForkedDuringAReplacementCanMakeItsOwn) {
  const std::string own = Plan(200, 300, ValueForm::kRaw);
  std::optional<Cache> cache;
  bool forked = false;
  const auto fork_once = [&](const Event&) {
    if (std::exchange(forked, true)) return;
    const pid_t child = fork();
    if (child == 0) {
      cache.value().SetWorkingSet(own);
      _exit(EndOfRun(*cache, 200) == 300 && Members(*cache) == 100 && Sound(*cache) ? 0 : 1);
    }
    int status = -1;
    waitpid(child, &status, 0);
    EXPECT_EQ(status, 0);
  };
  cache = Open("budget=1MiB", Plan(0, 100, ValueForm::kRaw), {fork_once, Event::kRemoval});
  cache->SetWorkingSet(Plan(100, 200, ValueForm::kRaw));
  EXPECT_TRUE(forked);
  EXPECT_EQ(EndOfRun(*cache, 100), 200U);
}

}  // namespace
}  // namespace pannier
