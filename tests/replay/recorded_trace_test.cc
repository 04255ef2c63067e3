#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <chrono>
#include <string>
#include <vector>

#include "base/random.h"
#include "format/scratch_folder.h"
#include "pannier/cache.h"
#include "replay/input/read_trace.h"
#include "replay/real_traces.h"
#include "replay/replay.h"
#include "replay/small_traces.h"
#include "replay/synthetic_load.h"

namespace pannier {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;

using RealTracesRecording = RealTracesTest;

// Sends the log through a live cache with these settings, and reads what that recorded.
Trace Rerecorded(const Trace& log, const std::string& settings) {
  const ScratchFolder folder;
  {
    Cache cache(settings + " seed=1 trace=" + folder / "t");
    std::string filler;
    Trace::Reader reader(log);
    for (uint64_t i = 0; i < log.requests(); ++i) {
      const Request request = reader.Next();
      if (cache.Get(log.key_text(request.key))) continue;
      filler.resize(std::max(filler.size(), request.size));
      cache.Put(log.key_text(request.key), {filler.data(), request.size}, {.cost = request.cost});
    }
  }
  return ReadWithoutWarning({folder / "t"});
}

void ExpectSameReplay(const Trace& log, const Trace& recording, const std::string& settings) {
  EXPECT_EQ(recording.unique_keys(), log.unique_keys());
  EXPECT_EQ(recording.unique_bytes(), log.unique_bytes());
  const Tally expected = ReplayOne(log, settings);
  EXPECT_GT(expected.hits, 0);
  EXPECT_EQ(ReplayOne(recording, settings).hits, expected.hits) << settings;
  EXPECT_EQ(ReplayOne(recording, settings), expected) << settings;
}

TEST_F(RealTracesRecording, OfNasaReplaysAsItsLogDoes) {
  const Trace log = ReadNamed("nasa");
  const Trace recording = Rerecorded(log, "budget=2MiB policy=adaptive");
  ExpectSameReplay(log, recording, "policy=lru budget=512KiB");
  ExpectSameReplay(log, recording, "policy=lru budget=16MiB");
}

TEST(RecordedLoad, ReplaysAsItsLogDoesUnderAnotherPolicyAndBudget) {
  const Trace log = Generated({.requests = 20'000,
                               .keys = 3000,
                               .skew = 0.9,
                               .one_timers = 0.1,
                               .sizes = Distribution::OfSizes("lognormal:1KiB,2,1,2MiB"),
                               .costs = Distribution::OfCosts("lognormal:20,1")});
  const Trace recording = Rerecorded(log, "budget=512KiB policy=gdsf");
  ExpectSameReplay(log, recording, "policy=lru budget=100KiB");
  ExpectSameReplay(log, recording, "policy=lru budget=4MiB");
  ExpectSameReplay(log, recording, "policy=adaptive budget=1MiB");
}

TEST(RecordedLoad, SampleReplaysInAScaledBudget) {
  const Trace log =
      Generated({.requests = 60'000, .keys = 10'000, .sizes = Distribution::OfSizes("500")});
  const Trace sample = Rerecorded(log, "budget=1MiB trace.sample=10%");
  EXPECT_NEAR(sample.unsampled_unique_bytes(), log.unique_bytes(), log.unique_bytes() * 0.1);
  for (const bool live : {false, true}) {
    EXPECT_NEAR(ReplayOne(sample, "policy=lru budget=2MiB", live).hit_ratio(),
                ReplayOne(log, "policy=lru budget=2MiB", live).hit_ratio(), 0.05);
  }
}

// The parameter is whether replay is live. Its cache has room for everything.
class Recording : public testing::TestWithParam<bool> {
 protected:
  Cache Record(const std::string& settings) {
    return Cache("clock=manual trace=" + path + " " + settings);
  }

  Tally Replayed(Cache& cache, const std::string& settings = "") {
    cache.StopTrace();
    return ReplayOne(ReadWithoutWarning({path}), "policy=lru budget=64MiB " + settings, GetParam());
  }

  const ScratchFolder folder;
  const std::string path = folder / "t";
};
INSTANTIATE_TEST_SUITE_P(, Recording, testing::Bool());

// With `max_value_size=1` the recording cache holds nothing, so each hit is replay's own.
void Fetch(Cache& cache, std::string_view key, const PutOptions& options = {}) {
  if (!cache.Get(key)) cache.Put(key, "value", options);
}

TEST_P(Recording, MissesJoinTheirPutsAndLonePutsAreNoRequests) {
  Cache cache = Record("budget=1MiB");
  cache.Get("never put");
  cache.Get("never put");
  cache.Put("written", "123", {.cost = 10});
  cache.Get("written");
  cache.Get("a");
  cache.Get("b");
  cache.Get("a");
  cache.Put("b", "12345", {.cost = 100});
  cache.Put("a", "1234567", {.cost = 1000});
  cache.Get("a");
  EXPECT_EQ(Replayed(cache), (Tally{.requests = 7,
                                    .hits = 2,
                                    .bytes = 29,
                                    .hit_bytes = 10,
                                    .cost = 3112,
                                    .cost_saved = 1010}));
}

TEST_P(Recording, HitsOnAWarmCacheCarrySizeAndCost) {
  Cache cache("budget=1MiB objective=hits");
  cache.Put("a", "value", {.cost = 3});
  cache.StartTrace({path});
  cache.Get("a");
  cache.Get("a");
  EXPECT_EQ(Replayed(cache), (Tally{2, 1, 10, 5, 6, 3}));
}

TEST_P(Recording, InvalidationReachesKeysThatTheRecordingCacheLacked) {
  Cache cache = Record("budget=1MiB max_value_size=1 trace.keys=true");
  const auto ask = [&] {
    for (const char* key : {"erased", "/a/1", "/a/2", "/b"}) Fetch(cache, key);
    Fetch(cache, "tagged", {.tags = {"x", "y"}});
    Fetch(cache, "spared", {.tags = {"x"}});
  };
  ask();
  cache.Erase("erased");
  cache.ErasePrefix("/a/");
  cache.EraseTag("y");
  ask();  // Two hits.
  ask();  // Six.
  cache.Clear();
  ask();
  EXPECT_EQ(Replayed(cache).hits, 8);
}

TEST_P(Recording, FillThatReplayDoesNotNeedLengthensNoLifetime) {
  Cache cache = Record("budget=1MiB max_value_size=1 ttl=100ms");
  for (int i = 0; i < 40; ++i, cache.AdvanceClock(10ms)) Fetch(cache, "a");
  EXPECT_EQ(Replayed(cache).hits, 36);
  EXPECT_EQ(Replayed(cache, "ttl=50ms").hits, 32);
}

TEST_P(Recording, MixedCallsReplayToTheHitsThatTheCacheHad) {
  for (const char* settings : {"", "ttl=300ms", "idle=100ms trace.keys=true"}) {
    Cache cache = Record(std::string("budget=8MiB policy=lru ") + settings);
    Random random(1);
    for (int i = 0; i < 5000; ++i) {
      const std::string key = std::to_string(random.Below(40));
      PutOptions options = {.tags = {std::to_string(random.Below(5))}};
      if (random.Below(2) == 0) options.ttl = random.Below(200) * 1ms;
      const uint64_t call = random.Below(100);
      if (call < 60) Fetch(cache, key, options);
      if (call >= 55 && call < 70) cache.Get(std::to_string(random.Below(40)));
      if (call >= 70 && call < 80) cache.Put(key, std::string(call, ' '), options);
      if (call >= 80 && call < 85) cache.Erase(key);
      if (call == 85) cache.EraseTag(options.tags[0]);
      if (call == 86) cache.ErasePrefix(key.substr(0, 1));
      if (call == 87) cache.EraseIf([](const EntryView& entry) { return entry.value.size() > 75; });
      if (i % 1000 == 999) cache.Clear();
      cache.AdvanceClock(random.Below(3) * 1ms);
    }
    const Tally tally = Replayed(cache);
    EXPECT_EQ(tally.hits, cache.GetStats().hits) << settings;
    EXPECT_EQ(tally.requests - tally.hits, cache.GetStats().misses) << settings;
  }
}

TEST(RecordedFiles, JoinWhereTheyCanAndSaySoWhereNot) {
  const ScratchFolder folder;
  Cache one("budget=1MiB");
  Cache other("budget=1MiB");
  const auto record = [&](Cache& cache, const char* name, double sample, bool keys) {
    cache.StartTrace({folder / name, sample, keys});
    Fetch(cache, "a");
    cache.StopTrace();
    return folder / name;
  };
  const std::string first = record(one, "1", 1, false);
  EXPECT_EQ(ReadWithoutWarning({first, record(one, "2", 1, false)}).unique_keys(), 1);
  EXPECT_EQ(ReadWithoutWarning({record(one, "3", 1, true), record(other, "4", 1, true),
                                folder.Write("csv", "1,a,5\n")})
                .unique_keys(),
            1);

  std::vector<std::string> warnings;
  ReadFiles(std::vector{first, record(other, "5", 1, false)}, {},
            [&](const std::string& warning) { warnings.push_back(warning); });
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("same seed")));
  EXPECT_THAT(
      [&] {
        ReadWithoutWarning({first, record(one, "6", 0.5, false)});
      },
      testing::ThrowsMessage<std::runtime_error>(HasSubstr("trace.sample differs")));
}

}  // namespace
}  // namespace pannier
