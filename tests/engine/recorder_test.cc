#include "engine/events/recorder.h"

#include <fcntl.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <cmath>
#include <map>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

#include "engine/allocation_probe.h"
#include "engine/every_policy.h"
#include "format/scratch_folder.h"
#include "format/trace_reader.h"

namespace pannier {
namespace {

using namespace std::chrono_literals;
using Kind = TraceEvent::Kind;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using testing::ThrowsMessage;

template <typename Visit>
TraceTotals ReadEvents(const std::string& path, Visit visit) {
  TraceReader reader{BlockReader(path)};
  while (const TraceEvent* event = reader.Next()) visit(*event);
  return reader.totals();
}

TraceTotals TotalsOf(const std::string& path) {
  return ReadEvents(path, [](const TraceEvent& /*event*/) {});
}

std::vector<std::string> Lines(const std::string& path) {
  constexpr std::array kNames = {"hit", "miss", "put", "erase", "clear", "tag", "prefix"};
  std::vector<std::string> lines;
  ReadEvents(path, [&](const TraceEvent& event) {
    std::ostringstream line;
    line << kNames.at(static_cast<size_t>(event.kind)) << " " << event.key;
    if (event.size != 0) line << " " << event.size << " $" << event.cost;
    if (event.lifetime != kNever) line << " for " << event.lifetime / kMillisecond;
    if (event.time != 0) line << " at " << event.time / kMillisecond;
    lines.push_back(line.str());
  });
  return lines;
}

// Whether it returned true.
template <typename Function>
bool InChild(Function function) {
  const pid_t child = fork();
  if (child == 0) _exit(function() ? 0 : 1);
  int status = -1;
  return waitpid(child, &status, 0) == child && status == 0;
}

class Tracing : public testing::Test {
 protected:
  const ScratchFolder folder;
  const std::string path = folder / "t";
  Cache cache{"budget=8MiB seed=1"};
};

PANNIER_TEST_EVERY_POLICY(TracingUnder);

TEST_P(TracingUnder, RecordsEachCallWithItsTime) {
  const ScratchFolder folder;
  {
    Cache cache = Open("budget=1MiB clock=manual trace.keys=true trace=" + folder / "t");
    cache.Get("a");
    cache.Put("a", "four", {.cost = 2.5, .ttl = 50ms});
    cache.Get("a");
    cache.Put("a", "conflict", {.if_absent = true});
    cache.Contains("a");
    cache.Put("large", std::string(2 << 20, ' '));
    cache.Put("bad", "", {.cost = -1});
    cache.Erase("absent");
    cache.AdvanceClock(50ms);
    cache.Get("a");
    cache.GetOrLoad("b", [] { return "loaded"; });
    cache.ErasePrefix("b");
    cache.EraseTag("t");
    cache.Clear();
  }
  EXPECT_THAT(
      Lines(folder / "t"),
      ElementsAre("miss a", "put a 4 $2.5 for 50", "hit a 4 $2.5", "put large 2097152 $1",
                  "erase bad", "erase absent", "miss a at 50", "miss b at 50", "put b 6 $0 at 50",
                  "prefix b at 50", "erase b at 50", "tag  at 50", "clear  at 50"));
}

TEST_F(Tracing, EveryKindOfReadIsRecordedBesideTheHook) {
  int told = 0;
  Cache hooked("budget=1MiB clock=manual compression=lz4",
               {[&](const Event&) { ++told; }, Event::kHit});
  hooked.Put("packed", std::string(1000, ' '));
  hooked.PutObject("object", {.pointer = &told, .size = uint64_t{1} << 16});
  hooked.StartTrace({.path = path, .keys = true});
  const size_t stored_size = hooked.GetStored("packed").bytes.size();
  const std::array<std::string_view, 3> keys = {"packed", "object", "none"};
  std::array<Value, 3> values;
  hooked.GetMany(keys, values);
  hooked.StopTrace();
  hooked.Get("object");
  // At its stored size, which is what it takes of a budget.
  const std::string packed = "hit packed " + std::to_string(stored_size) + " $1";
  EXPECT_LT(stored_size, 100);
  EXPECT_THAT(Lines(path), ElementsAre(packed, packed, "hit object 65536 $1", "miss none"));
  EXPECT_EQ(told, 4);
}

TEST_F(Tracing, FileIsPrivateAndHoldsNoValueNorAnyKeyUnasked) {
  for (const bool keys : {true, false}) {
    folder.Write("t", std::string(100'000, 'x'));
    ASSERT_EQ(chmod(path.c_str(), 0666), 0);
    cache.StartTrace({.path = path, .keys = keys});
    cache.Put("secret key", "private value", {.tags = {"hidden tag"}});
    cache.ErasePrefix("veiled");
    cache.StopTrace();
    EXPECT_EQ(std::filesystem::status(path).permissions(), std::filesystem::perms{0600});
    const std::string bytes = ReadWholeFile(path);
    EXPECT_EQ(bytes.find("secret key") != std::string::npos, keys);
    EXPECT_EQ(bytes.find("veiled") != std::string::npos, keys);
    EXPECT_THAT(bytes, Not(testing::AnyOf(HasSubstr("private value"), HasSubstr("hidden tag"))));
    EXPECT_EQ(TotalsOf(path).events, 2);
  }
}

TEST_F(Tracing, LongestKeysAndMostTagsFit) {
  cache.StartTrace({.path = path, .keys = true});
  for (int i = 0; i < 3; ++i) {
    cache.Put(Key(i, kMaxKeySize), "", {.tags = std::vector<std::string>(kMaxTags, "tag")});
    cache.Get(Key(i, 1 << 20));
  }
  cache.StopTrace();
  uint64_t number = 0;
  ReadEvents(path, [&](const TraceEvent& event) {
    const bool put = number % 2 == 0;
    EXPECT_TRUE(event.key == (put ? Key(number / 2, kMaxKeySize)
                                  : Key(number / 2, 1 << 20).substr(0, kMaxKeySize + 1)));
    EXPECT_EQ(event.tags.size(), put ? kMaxTags : 0);
    ++number;
  });
  EXPECT_EQ(number, 6);
}

TEST_F(Tracing, SampleHoldsEveryEventOfItsShareOfKeys) {
  cache.StartTrace({.path = path, .sample = 0.1});
  for (uint64_t i = 0; i < 20'000; ++i) Request(cache, i % 10'000, 10);
  cache.StopTrace();
  std::map<uint64_t, int> events;
  ReadEvents(path, [&](const TraceEvent& event) { ++events[event.fingerprint]; });
  EXPECT_NEAR(events.size(), 1000, 100);
  EXPECT_THAT(events, testing::Each(testing::Pair(testing::_, 3)));
}

TEST_F(Tracing, BadOptionsAndPathsAreRefusedWithTheirCause) {
  const auto refuses = [&](const TraceOptions& options, const char* cause) {
    EXPECT_THAT([&] { cache.StartTrace(options); },
                ThrowsMessage<std::exception>(HasSubstr(cause)));
  };
  cache.StartTrace({path});
  refuses({}, "needs a file");
  for (const double sample : {0.0, -1.0, 1.5, std::nan("")})
    refuses({path, sample}, "trace.sample");
  refuses({.path = path, .max_size = 100}, "trace.max_size");
  EXPECT_THAT([&] { Cache("budget=1MiB trace=" + path); },
              ThrowsMessage<std::system_error>(HasSubstr("another trace")));
  cache.Get("a");
  refuses({folder / "no/t"}, "No such file");
  refuses({folder.path()}, "Is a directory");
  cache.StopTrace();
  EXPECT_EQ(TotalsOf(path).events, 1);

  const Options options = {.budget = 1, .trace = {"a b", 1e-7, true, 0}};
  EXPECT_EQ(Options::Parse(options.ToString()), options);
}

TEST_F(Tracing, OneThreadAtFullSpeedLosesNothing) {
  constexpr uint64_t kGets = 1'000'000;
  cache.Put("a", "value");
  cache.StartTrace({path});
  for (uint64_t i = 0; i < kGets; ++i) cache.Get(i % 7 == 0 ? "b" : "a");
  cache.StopTrace();
  uint64_t i = 0;
  uint64_t misplaced = 0;
  ReadEvents(path, [&](const TraceEvent& event) {
    misplaced += (event.kind == Kind::kMiss) != (i++ % 7 == 0) ? 1 : 0;
  });
  EXPECT_EQ(i, kGets);
  EXPECT_EQ(misplaced, 0);
  EXPECT_EQ(cache.GetStats().trace_events, kGets);
  EXPECT_EQ(cache.GetStats().trace_dropped, 0);
}

TEST_F(Tracing, IdleThreadsEventsReachTheFile) {
  cache.StartTrace({path});
  cache.Get("a");
  while (cache.GetStats().trace_events == 0) std::this_thread::yield();
  EXPECT_EQ(TotalsOf(path).events, 1);
  EXPECT_TRUE(TotalsOf(path).cut_off);
}

TEST_F(Tracing, ThreadsThatTakeTurnsAreRecordedInOrder) {
  // Each turn is a burst, so that most requests go without a stamp of their own.
  constexpr uint64_t kTurns = 300;
  constexpr uint64_t kBurst = 50;
  constexpr size_t kThreads = 3;
  cache.Put("0", "");
  cache.Put("1", "1");
  cache.Put("2", "22");
  cache.StartTrace({path});
  std::atomic<uint64_t> turn = 0;
  InParallel(kThreads, [&](size_t thread) {
    const std::string key = std::to_string(thread);
    for (uint64_t own = thread; own < kTurns; own += kThreads) {
      for (uint64_t seen = 0; (seen = turn.load()) != own;) turn.wait(seen);
      for (uint64_t i = 0; i < kBurst; ++i) cache.Get(key);
      ++turn;
      turn.notify_all();
    }
  });
  cache.StopTrace();
  uint64_t i = 0;
  uint64_t misplaced = 0;
  ReadEvents(path, [&](const TraceEvent& event) {
    misplaced += event.size != i++ / kBurst % kThreads ? 1 : 0;
  });
  EXPECT_EQ(i, kTurns * kBurst);
  EXPECT_EQ(misplaced, 0);
}

TEST_F(Tracing, ThreadsMayComeAndGoAndRecordAsTheyEnd) {
  struct LastWords {
    ~LastWords() { cache->Get("last"); }
    Cache* cache;
  };
  cache.StartTrace({path});
  for (int round = 0; round < 100; ++round) {
    InParallel(4, [&](size_t /*thread*/) {
      // It outlives the thread's number.
      thread_local const LastWords kWords{&cache};
      cache.Get("first");
    });
  }
  cache.StopTrace();
  EXPECT_EQ(TotalsOf(path).events, 800);
}

TEST_F(Tracing, StartAndStopRaceWithRequestsAndEachOther) {
  constexpr int kRounds = 15;
  std::atomic<int> controllers = 2;
  const auto name = [&](size_t thread, int round) {
    return folder / Key(thread * kRounds + round);
  };
  InParallel(4, [&](size_t thread) {
    if (thread >= 2) {
      for (uint64_t i = 0; controllers != 0; ++i) Request(cache, i % 100, 10);
      return;
    }
    for (int round = 0; round < kRounds; ++round) {
      cache.StartTrace({.path = name(thread, round), .keys = round % 2 == 0});
      for (int i = 0; i < 100; ++i) Request(cache, cache.GetStats().entries, 10);
      if (round % 3 == 0) cache.StopTrace();
    }
    --controllers;
  });
  cache.StopTrace();
  uint64_t events = 0;
  uint64_t wrong = 0;
  for (int file = 0; file < 2 * kRounds; ++file) {
    const bool keys = file % kRounds % 2 == 0;
    const TraceTotals totals = ReadEvents(name(0, file), [&](const TraceEvent& event) {
      wrong += event.key.empty() == keys ? 1 : 0;
    });
    EXPECT_FALSE(totals.cut_off);
    events += totals.events;
  }
  EXPECT_GT(events, 0);
  EXPECT_EQ(wrong, 0);
  EXPECT_EQ(cache.GetStats().trace_events, events);
}

// Long keys fill the buffers with few events.
uint64_t OverflowBuffers(Cache& cache) {
  constexpr size_t kKeySize = 60'000;
  constexpr uint64_t kGets = Tracks::kMostBytes / kKeySize * 5 / 4;
  const std::array keys = {Noise(1, kKeySize), Noise(2, kKeySize), Noise(3, kKeySize),
                           Noise(4, kKeySize)};
  for (uint64_t i = 0; i < kGets; ++i) cache.Get(keys.at(i % keys.size()));
  return kGets;
}

TEST_F(Tracing, PipeThatNobodyReadsHoldsUpNothing) {
  ASSERT_EQ(mkfifo(path.c_str(), 0600), 0);
  cache.StartTrace({.path = path, .keys = true});
  const uint64_t gets = OverflowBuffers(cache);
  EXPECT_GT(cache.GetStats().trace_dropped, 0);
  EXPECT_THAT([&] { cache.StopTrace(); }, ThrowsMessage<std::system_error>(HasSubstr("reader")));
  EXPECT_EQ(cache.GetStats().trace_events + cache.GetStats().trace_dropped, gets);
}

TEST_F(Tracing, DiskThatFallsBehindCostsEventsAndTheFileSaysSo) {
  ASSERT_EQ(mkfifo(path.c_str(), 0600), 0);
  cache.StartTrace({.path = path, .keys = true});
  const uint64_t gets = OverflowBuffers(cache);
  std::ifstream pipe(path);
  std::thread reader([&] { std::ofstream(folder / "copy") << pipe.rdbuf(); });
  while (cache.GetStats().trace_events + cache.GetStats().trace_dropped != gets)
    std::this_thread::yield();
  cache.Get("recorded again");
  cache.StopTrace();
  reader.join();
  std::string last;
  const TraceTotals totals =
      ReadEvents(folder / "copy", [&](const TraceEvent& event) { last = event.key; });
  EXPECT_TRUE(totals.fell_behind);
  EXPECT_EQ(totals.dropped, cache.GetStats().trace_dropped);
  EXPECT_EQ(totals.events + totals.dropped, gets + 1);
  EXPECT_EQ(last, "recorded again");
}

TEST_F(Tracing, FullDiskEndsTheTraceAndTheCacheGoesOn) {
  constexpr uint64_t kKeys = 30'000;
  rlimit before{};
  ASSERT_EQ(getrlimit(RLIMIT_FSIZE, &before), 0);
  const rlimit small = {200'000, before.rlim_max};
  ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &small), 0);
  cache.StartTrace({path});
  for (uint64_t key = 0; key < kKeys; ++key) Request(cache, key, 10);
  EXPECT_THAT([&] { cache.StopTrace(); },
              ThrowsMessage<std::system_error>(HasSubstr("cannot write")));
  ASSERT_EQ(setrlimit(RLIMIT_FSIZE, &before), 0);

  EXPECT_TRUE(Request(cache, kKeys - 1, 10));
  const TraceTotals totals = TotalsOf(path);
  EXPECT_TRUE(totals.write_failed);
  EXPECT_GT(totals.events, 0);
  EXPECT_EQ(totals.events + totals.dropped, 2 * kKeys);
  EXPECT_EQ(totals.dropped, cache.GetStats().trace_dropped);
}

TEST_F(Tracing, EachAllocationMayFail) {
  for (size_t failing = 0;; ++failing) {
    Cache fresh("budget=1MiB");
    fresh.Get("");
    const TraceOptions options = {path};
    bool started = false;
    bool failed = false;
    try {
      const AllocationProbe probe(failing);
      fresh.StartTrace(options);
      started = true;
      for (int i = 0; i < 3000; ++i) fresh.Get("a");
      failed = probe.has_failed();
    } catch (const std::bad_alloc&) {
      failed = true;
    }
    fresh.StopTrace();
    EXPECT_EQ(fresh.GetStats().trace_events + fresh.GetStats().trace_dropped, started ? 3000 : 0);
    if (!failed) break;
  }
}

TEST_F(Tracing, ForkedChildNeverWritesIntoItsParentsTrace) {
  cache.StartTrace({.path = path, .keys = true});
  std::atomic<bool> done = false;
  std::atomic<uint64_t> gets = 0;
  std::thread other([&] {
    for (; !done && gets < 200'000; ++gets) cache.Get("parent");
    done.wait(false);
  });
  while (gets == 0) std::this_thread::yield();
  for (int round = 0; round < 5; ++round) {
    EXPECT_TRUE(InChild([&] {
      for (int i = 0; i < 2000; ++i) cache.Get("child");
      cache.StopTrace();
// One sanitizer allows such a child no thread. The other leaves its allocator locked in the child,
// if the parent's trace was allocating at the fork.
#if !defined(__SANITIZE_THREAD__) && !defined(__SANITIZE_ADDRESS__)
      cache.StartTrace({folder / "own"});
      cache.Get("child");
      cache = Cache("budget=1MiB");
      if (TotalsOf(folder / "own").events != 1) return false;
#endif
      return true;
    }));
  }
  done = true;
  done.notify_one();
  other.join();
  cache.StopTrace();
  uint64_t parents = 0;
  const TraceTotals totals =
      ReadEvents(path, [&](const TraceEvent& event) { parents += event.key == "parent" ? 1 : 0; });
  EXPECT_EQ(parents, gets);
  EXPECT_EQ(totals.events, gets);
  EXPECT_FALSE(totals.cut_off);
}

}  // namespace
}  // namespace pannier
